"""Equations that multiply by a factor: a volume to reach the mass above ground, and that mass to reach the roots."""

import functools

import numpy as np

from uncertainty.arrays import Floats
from uncertainty.coefficients import coefficient_table
from uncertainty.forest.biomass.equation import (
    BiomassSettings,
    DryMass,
    Elasticities,
    TreeSizes,
    known_age,
    with_elasticities,
)
from uncertainty.forest.defaults import FOREST_DEFAULTS
from uncertainty.units import KG_PER_TONNE

_NO_ELASTICITIES = Elasticities(0.0, 0.0, 0.0)


def burschel(sizes: TreeSizes, settings: BiomassSettings) -> DryMass:
    """V · factor(age) · density is the whole tree (Burschel et al. 1993); the ratio of root to shoot divides it.

    The first age class counts as outside the range, since its factor also stands for the trees below 7 cm.
    """
    species, age = sizes.group_value("burschel_factors"), known_age(sizes.age)
    whole = KG_PER_TONNE * _factor("burschel", species, age) * settings.density_t_per_m3(sizes.group)
    return DryMass(
        *with_elasticities(lambda trees: trees.stem_m3 * whole / (1 + sizes.group_value("root_shoot_ratio")), sizes),
        columns=("volume_m3", "age"),
        outside=age <= _classes("burschel", species)[0][1],
        proxy=sizes.proxy_group("burschel_factors"),
    )


def ipcc_expansion(sizes: TreeSizes, settings: BiomassSettings) -> DryMass:
    """V · BCEF, by the growing stock of the plot (IPCC 2006, Vol. 4, Table 4.5)."""
    factor = KG_PER_TONNE * _factor("ipcc_expansion", sizes.group_value("ipcc_expansion"), sizes.stand_per_ha)
    return DryMass(*with_elasticities(lambda trees: trees.stem_m3 * factor, sizes), columns=("volume_m3",))


def root_ratio(sizes: TreeSizes, settings: BiomassSettings, *, ratio: float | None = None) -> DryMass:
    """A share of the mass above ground; by default that of Klein & Schulz (2012, Table 8)."""
    return DryMass(
        sizes.biomass_kg * (ratio or sizes.group_value("root_shoot_ratio")), _NO_ELASTICITIES, shoot_exponent=1.0
    )


def ipcc_roots(sizes: TreeSizes, settings: BiomassSettings) -> DryMass:
    """A ratio by the mass above ground on the plot (IPCC 2006, Vol. 4, Table 4.4)."""
    ratio = _factor("ipcc_roots", sizes.group_value("ipcc_roots"), sizes.stand_per_ha)
    return DryMass(sizes.biomass_kg * ratio, _NO_ELASTICITIES, shoot_exponent=1.0)


def stand_roots(sizes: TreeSizes, settings: BiomassSettings) -> DryMass:
    """R = (slope · √B + offset)², in t per hectare (Dieter & Elsasser 2002).

    B is that of the whole plot, and each tree takes its share of the R of a pure stand of its species. So the
    offsets of a mixed plot are averaged, not added.
    """
    slope, stand = sizes.group_value("stand_root_slope"), sizes.stand_per_ha
    root_of_ratio = slope + sizes.group_value("stand_root_offset") / np.sqrt(np.where(stand > 0, stand, np.inf))
    return DryMass(
        sizes.biomass_kg * root_of_ratio**2,
        _NO_ELASTICITIES,
        shoot_exponent=slope / root_of_ratio,
        outside=stand < FOREST_DEFAULTS.value("least_stand_biomass"),
    )


def _factor(table: str, species: str, values: Floats) -> Floats:
    limits, factors = _classes(table, species)
    return factors[np.searchsorted(limits[1:], values)]


@functools.cache
def _classes(table: str, species: str) -> tuple[Floats, Floats]:
    """The value above which each class begins, and its factor."""
    rows = coefficient_table("biomass_class_factors")
    rows = rows[(rows["table"] == table) & (rows["species"] == species)]
    return rows["above"].to_numpy(dtype=np.float64), rows["factor"].to_numpy()
