"""The soil model Yasso (Liski et al. 2005), as used in FABio.

The pools are fine woody litter, extractives, celluloses, lignin-like compounds, and fast and slow humus. They follow
dx/dt = M x + b. `rate_matrix` gives M, and the module `yearly_step` advances the pools by one year.
"""

from dataclasses import dataclass

import numpy as np

from uncertainty.arrays import Floats
from uncertainty.coefficients import coefficient_rows, coefficient_table
from uncertainty.forest.flows import CHEMISTRIES
from uncertainty.forest.pools.climate import Climate, ClimateZone
from uncertainty.forest.pools.yasso import LitterInput
from uncertainty.sampling.distributions import Triangular
from uncertainty.sampling.parameter import POSITIVE, SHARE, Parameter, Values
from uncertainty.study.schema import Study

WOODY, EXTRACTIVES, CELLULOSES, LIGNIN, FAST_HUMUS, SLOW_HUMUS = range(6)
_COMPOUNDS = slice(EXTRACTIVES, LIGNIN + 1)
_WOOD_TYPES = {"conifer": ("spruce", "pine"), "broadleaf": ("broadleaf",)}  # their extractives decay apart


@dataclass(frozen=True)
class Yasso05:
    """The 2005 version of Yasso, with one set of pools for conifers and one for broadleaves."""

    parameters: list[Parameter]
    litters: list[LitterInput]
    woody_chemistries: list[Floats]

    @classmethod
    def for_study(cls, study: Study, zones: list[ClimateZone]) -> "Yasso05":
        """Set up the model and list its parameters. A climate without decay has no steady state and is refused."""
        if any(min(climate_factors(zone.past)) <= 0 for zone in zones):
            raise study.error(
                "soil.model",
                "under yasso05 nothing decays in so dry or cold a climate. Check summer_drought_mm and degree_days, "
                "or choose another model.",
            )
        parameters = [
            Parameter(
                f"yasso05.{name}",
                "soil",
                Triangular(row["assumed_low"], row["assumed_high"], row["value"]),
                row["unit"],
                "all litter and soil",
                reference=f"{row['source']}; the range is assumed",
                domain=SHARE if name.startswith("p_") else (np.finfo(float).eps, POSITIVE[1]),
            )
            for name, row in coefficient_rows("yasso05_parameters").items()
            if np.isfinite(row["assumed_low"])
        ]
        table = (
            coefficient_table("yasso05_litter_chemistry").set_index(["litter_type", "species"]).filter(like="fraction")
        )
        litters, woody = [], []
        for species in _WOOD_TYPES.values():
            rows, entry = [CHEMISTRIES.index(key) for key in species], np.zeros((SLOW_HUMUS + 1, 2 * len(species)))
            entry[_COMPOUNDS, : len(species)] = table.loc["non_woody"].loc[list(species)].to_numpy().T
            entry[WOODY, len(species) :] = 1.0
            litters.append(LitterInput([*rows, *(row + len(CHEMISTRIES) for row in rows)], entry))
            woody.append(table.loc["fine_woody"].loc[list(species)].to_numpy().mean(axis=0))
        return cls(parameters, litters, woody)

    def rates(self, values: Values, litter: int, climate: Climate) -> Floats:
        """Return the rate matrix M (to, from, draw) in 1/yr for one of the `litters`."""
        own = {parameter.name.partition(".")[2]: values[parameter.name] for parameter in self.parameters}
        own["k_ext"] = own[f"k_ext_{list(_WOOD_TYPES)[litter]}"]
        return rate_matrix(own, climate_factors(climate), self.woody_chemistries[litter])


def climate_factors(climate: Climate) -> list[float]:
    """Return the climate factors on the decay rates of litter, fast humus and slow humus.

        factor = max(0, 1 + s β (T − T0) + γ (min(D, 0) − D0))

    T is the temperature sum in degree days and D the summer drought in mm. The sensitivity s is 1 for litter and lower
    for humus.
    """
    p = {name: row["value"] for name, row in coefficient_rows("yasso05_parameters").items()}
    temperature_effect = p["beta_degree_days"] * (climate.degree_days - p["t0_degree_days"])
    drought = p["gamma_degree_days"] * (min(climate.summer_drought_mm, 0.0) - p["d0_degree_days"])
    return [max(0.0, 1 + sensitivity * temperature_effect + drought) for sensitivity in (1.0, p["s_hum1"], p["s_hum2"])]


def rate_matrix(p: Values, factors: list[float], woody_chemistry: Floats) -> Floats:
    """Return the rate matrix M (to, from, draw) in 1/yr (Liski et al. 2005).

        M[X, X] = −factor[X] · k[X]    M[Y, X] = p[X] · factor[X] · k[X]

    Extractives and celluloses pass the share p to lignin, lignin passes it to fast humus, and fast humus to slow humus.
    Woody litter breaks down into the three compounds in the shares `woody_chemistry`, and emits nothing.
    """
    litter, fast, slow = factors
    rates = [
        *(litter * p[name] for name in ("a_fwl", "k_ext", "k_cel", "k_lig")),
        fast * p["k_hum1"],
        slow * p["k_hum2"],
    ]
    matrix = np.zeros((len(rates), len(rates), len(rates[0])))
    for pool, rate in enumerate(rates):
        matrix[pool, pool] = -rate
    matrix[_COMPOUNDS, WOODY] = woody_chemistry[:, None] * rates[WOODY]
    matrix[LIGNIN, EXTRACTIVES] = p["p_ext"] * rates[EXTRACTIVES]
    matrix[LIGNIN, CELLULOSES] = p["p_cel"] * rates[CELLULOSES]
    matrix[FAST_HUMUS, LIGNIN] = p["p_lig"] * rates[LIGNIN]
    matrix[SLOW_HUMUS, FAST_HUMUS] = p["p_hum1"] * rates[FAST_HUMUS]
    return matrix
