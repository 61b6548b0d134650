"""The biomass functions for single species that Klein & Schulz (2012) fit or quote.

They are published without a range of validity, so the range of Zell's functions is used.
"""

import functools
import math
from typing import Any

import numpy as np

from uncertainty.arrays import Floats
from uncertainty.coefficients import coefficient_rows, coefficient_table
from uncertainty.forest.biomass.equation import BiomassSettings, DryMass, TreeComponent, TreeSizes, with_elasticities
from uncertainty.forest.biomass.zell_allometry import coefficient_parameter, outside_range


@functools.cache
def functions(component: TreeComponent) -> dict[str, dict[str, dict[str, Any]]]:
    """Return the rows of coefficients for one component, by equation and species."""
    found: dict[str, dict[str, dict[str, Any]]] = {}
    for row in coefficient_table("klein_schulz_functions").to_dict("records"):
        if row["part"] == component:
            found.setdefault(row["equation"], {})[row["species"]] = row
    return found


def quoted_function(component: TreeComponent, equation: str, sizes: TreeSizes, settings: BiomassSettings) -> DryMass:
    """Predict dry mass in kg as a · d^b · h^c or as a + b · d + c · d², with d in cm and h in m."""
    row = functions(component)[equation][sizes.group_value("group")]
    is_power = row["form"].endswith("h^c")
    with_height = is_power and row["c"] != 0
    return DryMass(
        *with_elasticities(functools.partial(_power if is_power else _parabola, row), sizes),
        columns=("height_m",) if with_height else (),
        outside=outside_range(sizes.species, sizes.dbh_cm, sizes.height_m if with_height else None),
        made_for=row["species"],
    )


def _power(row: dict[str, Any], sizes: TreeSizes) -> Floats:
    factor = math.exp(row["a"]) if row["form"].startswith("exp(a)") else row["a"]
    return factor * sizes.dbh_cm ** row["b"] * sizes.height_m ** row["c"]


def _parabola(row: dict[str, Any], sizes: TreeSizes) -> Floats:
    """Return a + b · d + c · d² in kg.

    The parabola turns negative near 7 cm. So outside the range, its last value continues as a power function with the
    exponent of Zell's type 1.
    """
    limits = coefficient_rows("zell_species")[sizes.species]
    d = np.clip(sizes.dbh_cm, limits["dbh_min_cm"], limits["dbh_max_cm"])
    exponent = coefficient_parameter(sizes.species, 1).distribution.point[1]
    return (row["a"] + row["b"] * d + row["c"] * d**2) * (sizes.dbh_cm / d) ** exponent
