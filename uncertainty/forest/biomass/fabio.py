"""FABio's biomass functions by compartment (Böttcher et al. 2018, Table 3-2).

They are published without a range of validity, so the range of Zell's functions is used.
"""

from uncertainty.arrays import Floats
from uncertainty.coefficients import coefficient_rows
from uncertainty.forest.biomass.equation import BiomassSettings, DryMass, TreeSizes, with_elasticities
from uncertainty.forest.biomass.zell_allometry import outside_range
from uncertainty.forest.species import compartment_kg, crown_limit


def above_ground(sizes: TreeSizes, settings: BiomassSettings) -> DryMass:
    """Predict above-ground biomass in kg as stem + branches + dead branches + foliage, each a · dbh^b · height^c.

    For a species that borrows another's functions, the stem is multiplied by the ratio of their wood densities.
    """
    species, column = sizes.group_value("compartments"), "fabio_density_t_per_m3"
    ratio = sizes.group_value(column) / coefficient_rows("biomass_groups")[species][column]

    def crown(trees: TreeSizes) -> Floats:
        return _kilograms(trees, "branches") + _kilograms(trees, "dead_branches") + _kilograms(trees, "foliage")

    stunted = crown(sizes) > _kilograms(sizes, "stem")
    stunted |= crown_limit(sizes.group, sizes.dbh_cm, sizes.height_m) < 1
    return DryMass(
        *with_elasticities(lambda trees: ratio * _kilograms(trees, "stem") + crown(trees), sizes),
        columns=("height_m",),
        outside=outside_range(species, sizes.dbh_cm, sizes.height_m) | stunted,
        proxy=f"{species}, stem × {ratio:.2f}" if sizes.proxy_group("compartments") else "",
        made_for=species,
    )


def roots(sizes: TreeSizes, settings: BiomassSettings) -> DryMass:
    """Predict below-ground biomass in kg as a · dbh^b · height^c, by the function for spruce or else for beech."""
    as_spruce = sizes.group_value("compartments") == "spruce"
    species = "spruce" if as_spruce else "beech"
    return DryMass(
        *with_elasticities(lambda trees: _kilograms(trees, "roots"), sizes),
        columns=("height_m",) if as_spruce else (),
        outside=outside_range(species, sizes.dbh_cm),
        proxy="" if sizes.group_value("group") == species else species,
        made_for=species,
    )


def _kilograms(sizes: TreeSizes, compartment: str) -> Floats:
    return compartment_kg(sizes.group, compartment, sizes.dbh_cm, sizes.height_m)
