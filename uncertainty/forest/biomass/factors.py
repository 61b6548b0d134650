"""Biomass expansion factors, which apply to a stem volume, and root-to-shoot ratios."""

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
    """Predict above-ground biomass in kg by the expansion factors of Burschel et al. (1993).

        B = 1000 · V · factor(age) · density / (1 + root-to-shoot ratio)

    V is in m³ and the density in t/m³. The factor gives the whole tree, so the division takes out the roots. The first
    age class counts as outside the range, since its factor also stands for the trees below 7 cm.
    """
    species, age = sizes.group_value("burschel_factors"), known_age(sizes.age)
    whole = KG_PER_TONNE * _factor("burschel", species, age) * settings.density_t_per_m3(sizes.group)
    return DryMass(
        *with_elasticities(lambda trees: trees.stem_m3 * whole / (1 + sizes.group_value("root_shoot_ratio")), sizes),
        columns=("volume_m3", "age"),
        outside=age <= _classes("burschel", species)[0][1],
        proxy=sizes.proxy_group("burschel_factors"),
        made_for=species,
    )


def ipcc_expansion(sizes: TreeSizes, settings: BiomassSettings) -> DryMass:
    """Predict above-ground biomass in kg as 1000 · V · BCEF (IPCC 2006, Vol. 4, Table 4.5).

    V is in m³. The biomass conversion and expansion factor, in t/m³, depends on the plot's growing stock in m³/ha.
    """
    factor = KG_PER_TONNE * _factor("ipcc_expansion", sizes.group_value("ipcc_expansion"), sizes.stand_per_ha)
    return DryMass(*with_elasticities(lambda trees: trees.stem_m3 * factor, sizes), columns=("volume_m3",))


def root_ratio(sizes: TreeSizes, settings: BiomassSettings, *, ratio: float | None = None) -> DryMass:
    """Predict roots in kg as above-ground biomass · ratio. The default ratio is from Klein & Schulz (2012, Table 8)."""
    if ratio:
        return DryMass(sizes.biomass_kg * ratio, _NO_ELASTICITIES, shoot_exponent=1.0)
    return DryMass(
        sizes.biomass_kg * sizes.group_value("root_shoot_ratio"),
        _NO_ELASTICITIES,
        shoot_exponent=1.0,
        proxy=sizes.proxy_group("wood_type", "root_shoot_ratio"),
        made_for=sizes.made_for("wood_type", "root_shoot_ratio"),
    )


def supplied_roots(sizes: TreeSizes, settings: BiomassSettings) -> DryMass:
    """Predict roots in kg as above-ground biomass · the tree's supplied ratio, or the default ratio if it has none."""
    default = root_ratio(sizes, settings)
    return default._replace(
        kg=np.where(sizes.root_shoot_ratio > 0, sizes.biomass_kg * sizes.root_shoot_ratio, default.kg)
    )


def ipcc_roots(sizes: TreeSizes, settings: BiomassSettings) -> DryMass:
    """Predict roots in kg as above-ground biomass · ratio (IPCC 2006, Vol. 4, Table 4.4).

    The ratio depends on the plot's above-ground biomass in t/ha.
    """
    ratio = _factor("ipcc_roots", sizes.group_value("ipcc_roots"), sizes.stand_per_ha)
    return DryMass(sizes.biomass_kg * ratio, _NO_ELASTICITIES, shoot_exponent=1.0)


def stand_roots(sizes: TreeSizes, settings: BiomassSettings) -> DryMass:
    """Predict roots in kg by the stand-level function of Dieter & Elsasser (2002).

        R = (slope · √B + offset)²

    R and B are the below-ground and above-ground biomass of the whole plot, in t/ha. Each tree takes the ratio R / B of
    a pure stand of its species. So the offsets of a mixed plot are averaged, not added.
    """
    slope, stand = sizes.group_value("stand_root_slope"), sizes.stand_per_ha
    root_of_ratio = slope + sizes.group_value("stand_root_offset") / np.sqrt(np.where(stand > 0, stand, np.inf))
    return DryMass(
        sizes.biomass_kg * root_of_ratio**2,
        _NO_ELASTICITIES,
        shoot_exponent=slope / root_of_ratio,
        outside=stand < FOREST_DEFAULTS.value("least_stand_biomass"),
        proxy=sizes.proxy_group("de_nfi_roots", "stand_root_offset"),
        made_for=sizes.made_for("de_nfi_roots", "stand_root_offset"),
    )


def _factor(table: str, species: str, values: Floats) -> Floats:
    limits, factors = _classes(table, species)
    return factors[np.searchsorted(limits[1:], values)]


@functools.cache
def _classes(table: str, species: str) -> tuple[Floats, Floats]:
    """Return the lower limit and the factor of each class of age or stock."""
    rows = coefficient_table("biomass_class_factors")
    rows = rows[(rows["table"] == table) & (rows["species"] == species)]
    return rows["above"].to_numpy(dtype=np.float64), rows["factor"].to_numpy()
