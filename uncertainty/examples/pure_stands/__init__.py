"""Five synthetic pure stands, 15 years after their planting in 2000, after Klein & Schulz (2012, Table 54)."""

import numpy as np
import pandas as pd
from scipy import special

from uncertainty.coefficients import coefficient_rows

SPECIES = ("spruce", "douglas_fir", "pine", "beech", "oak")
PLANTED = 2000
_PLOTS, _COHORTS = 5, 20  # equal plots, so that one is due for its harvest in every year


def files() -> dict[str, str]:
    """The plots, and their trees for each species."""
    given = {name: row["value"] for name, row in coefficient_rows("pure_stands").items()}
    year, sizes = PLANTED + int(given["age"]), special.ndtri((np.arange(_COHORTS) + 0.5) / _COHORTS)
    sizes = np.exp(given["ln_dbh_sd"] * sizes)
    sizes /= np.sqrt(np.mean(sizes**2))
    breast = given["breast_height"]
    cohorts = {
        "tree": np.arange(_COHORTS) + 1,
        "dbh_cm": (given["dbh"] * sizes).round(2),
        "height_m": (breast + (given["height"] - breast) * sizes ** given["height_exponent"]).round(2),
        "age": int(given["age"]),
        "stems_per_ha": given["stems"] / _COHORTS,
    }
    visits = pd.DataFrame({"plot": np.arange(_PLOTS) + 1, "survey": year})
    tables = {name: visits.assign(species=name).merge(pd.DataFrame(cohorts), how="cross") for name in SPECIES}
    tables["plots"] = visits.assign(year=year)
    return {f"synthetic_{name}.csv": table.to_csv(index=False, lineterminator="\n") for name, table in tables.items()}
