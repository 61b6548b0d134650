"""A synthetic forest whose truth is known: stands of cohorts that grow, are thinned, are felled and die.

It shares no equation with the projection. Growth depends on site, rank and density, and whole stands are thinned or
felled at once. Every number here is made up, but for the areas, ages and carbon of Bavaria in 2002 (Klein & Schulz
2012), to which it is scaled.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from uncertainty.arrays import Floats, Indices
from uncertainty.coefficients import coefficient_table
from uncertainty.forest.biomass.zell_allometry import coefficient_parameter
from uncertainty.forest.defaults import FOREST_DEFAULTS
from uncertainty.forest.species import basal_area_m2, group_column, group_number, mean_height_m
from uncertainty.units import KG_PER_TONNE

AREA_HA = 2_430_385
THRESHOLD_CM = 7.0
PLOTS_PER_CLUSTER = 4
STRATA = ("north", "middle", "south")
_STRATUM_SITES = np.array([0.9, 1.0, 1.12])
_SCALED_YEAR = 2002
_CANOPY, _SAPLINGS = 12, 4  # cohorts in a stand


class StandState(NamedTuple):
    """The state of the forest in one year. Each array is (stand, cohort).

    `stems` is the living stems per hectare, and `died` the stems per hectare that have died since the first year.
    """

    dbh_cm: Floats
    height_m: Floats
    stems: Floats
    died: Floats


@dataclass(frozen=True)
class SyntheticStands:
    """The synthetic stands in each year of a survey. Each run of `PLOTS_PER_CLUSTER` stands forms a cluster."""

    group: Indices  # (stand, cohort): the species group
    stratum: Indices  # (stand,)
    states: dict[int, StandState]  # by year

    def carbon_t_per_ha(self, year: int) -> Floats:
        """Return the above-ground carbon (stand, cohort) in t C/ha of the trees above the diameter threshold.

        C = stems · a · dbh^b · height^c · density ratio · carbon fraction, by the functions of type 3 of Zell (2008).
        """
        state, carbon = self.states[year], np.zeros(self.group.shape)
        for number in np.unique(self.group):
            species, own = group_column("zell_function")[number], self.group == number
            ln_factor, dbh_exponent, height_exponent = coefficient_parameter(species, 3).distribution.point
            densities = group_column("basic_density_t_per_m3")[[number, group_number(species)]]
            mass = np.exp(ln_factor) * state.dbh_cm[own] ** dbh_exponent * state.height_m[own] ** height_exponent
            carbon[own] = mass * densities[0] / densities[1] * FOREST_DEFAULTS.value("carbon_fraction") / KG_PER_TONNE
        return carbon * state.stems * (state.dbh_cm >= THRESHOLD_CM)


def grow_stands(clusters: int, years: tuple[int, ...], seed: int) -> SyntheticStands:
    """Grow the forest to each of `years`, scaled so that each species holds its published carbon in 2002."""
    random, table, count = (
        np.random.default_rng(seed),
        coefficient_table("synthetic_stands"),
        clusters * PLOTS_PER_CLUSTER,
    )
    stratum = np.repeat(np.arange(clusters) % len(STRATA), PLOTS_PER_CLUSTER)
    site = _STRATUM_SITES[stratum] * np.exp(_clustered(random.normal(0, 0.14, (2, count)), random, 0.7))
    leading = _clustered(random.choice(len(table), (2, count), p=table["area_share"]), random, 0.5)
    mixed = random.random((count, _CANOPY + _SAPLINGS)) < 0.2
    species = np.where(mixed, random.choice(len(table), mixed.shape, p=table["area_share"]), leading[:, None])
    group = np.array([group_number(key) for key in table["species"]])[species]
    dbh_growth_cm = table["dbh_growth_cm"].to_numpy()[species] * site[:, None] * random.lognormal(0, 0.2, species.shape)
    dbh_cm, stems = _first_year(leading, dbh_growth_cm, site, random)
    slenderness = site[:, None] ** 0.5 * random.lognormal(0, 0.07, species.shape)
    target_cm, died, states = table["target_dbh_cm"].to_numpy()[species], np.zeros_like(stems), {}
    for year in range(years[0], years[-1] + 1):
        if year in years:
            states[year] = StandState(dbh_cm, mean_height_m(group, dbh_cm) * slenderness, stems, died)
        basal_area = stems * basal_area_m2(dbh_cm)
        density = basal_area.sum(axis=1, keepdims=True)
        rank = dbh_cm / ((basal_area * dbh_cm).sum(axis=1, keepdims=True) / density)
        dbh_cm = dbh_cm + dbh_growth_cm * np.sqrt(np.clip(rank, 0.3, 1.3)) * np.exp((32 - density) / 120)
        dying = stems * (0.002 + 0.012 * np.maximum(1 - rank, 0) * density / 32)
        thinned, felled = random.random((2, count, 1)) < [[[0.1]], [[0.07]]]
        share = thinned * 0.15 * np.minimum(density / 32, 2) * (dbh_cm > 10) + felled * 0.55 * (dbh_cm > target_cm)
        stems, died = (stems - dying) * (1 - share), died + dying
    carbon = np.bincount(
        species.ravel(), SyntheticStands(group, stratum, states).carbon_t_per_ha(_SCALED_YEAR).ravel(), len(table)
    )
    published = coefficient_table("bavaria_living_carbon").set_index("species_group").loc[table["published_group"]]
    scale = (published["above_mt_c"].to_numpy() * 1e6 / AREA_HA * count / np.where(carbon > 0, carbon, np.inf))[species]
    scaled = {
        year: state._replace(stems=state.stems * scale, died=state.died * scale) for year, state in states.items()
    }
    return SyntheticStands(group, stratum, scaled)


def _clustered(values: NDArray[Any], random: np.random.Generator, share: float) -> NDArray[Any]:
    """Give this share of the stands their cluster's value from the first row, and the others their own value."""
    shared = np.repeat(values[0, ::PLOTS_PER_CLUSTER], PLOTS_PER_CLUSTER)
    return np.where(random.random(len(shared)) < share, shared, values[1])


def _first_year(
    leading: Indices, dbh_growth_cm: Floats, site: Floats, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """Return the first diameters in cm and stems per hectare: an even-aged canopy, with saplings below it."""
    table, areas, count = coefficient_table("synthetic_stands"), coefficient_table("bavaria_area_by_age"), len(leading)
    ages = np.array([np.cumsum(areas[f"{key}_ha"]) / areas[f"{key}_ha"].sum() for key in table["ages_like"]])
    age = 20 * ((ages[leading] < random.random((count, 1))).sum(axis=1) + random.random(count))[:, None]
    canopy_cm = 1 + dbh_growth_cm[:, :_CANOPY] * 190 * -np.expm1(-age / 215) * random.lognormal(
        0, 0.12, (count, _CANOPY)
    )
    full = table["basal_area_m2_per_ha"].to_numpy()[leading] * site**0.5 * random.lognormal(-0.05, 0.3, count)
    basal_area = full[:, None] * (-np.expm1(-age / 16)) ** 2.5
    canopy = np.broadcast_to(
        np.minimum(basal_area / basal_area_m2(canopy_cm).sum(axis=1, keepdims=True), 220), canopy_cm.shape
    )
    saplings = random.exponential(22, (count, 1)) * np.ones(_SAPLINGS)
    return np.hstack([canopy_cm, random.uniform(0.5, 9, saplings.shape)]), np.hstack([canopy, saplings])
