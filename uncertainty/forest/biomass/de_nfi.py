"""The functions of the German national forest inventory (Riedel & Kändler 2017)."""

import numpy as np

from uncertainty.arrays import Floats
from uncertainty.coefficients import coefficient_rows, coefficient_table
from uncertainty.forest.biomass.equation import BiomassSettings, DryMass, TreeSizes, with_elasticities
from uncertainty.forest.species import group_column, taxon_height_m

_SMALL_BELOW_CM = 10.0


def taxon_of(species: str, group: int) -> str:
    """Return the narrowest taxon that has a function and contains the species, or else the taxon of its group."""
    holding = [taxon for taxon in coefficient_rows("de_nfi_biomass") if f"{species} ".startswith(f"{taxon} ")]
    return max(holding, key=len, default=str(group_column("nfi_taxon")[group]))


def above_ground(sizes: TreeSizes, settings: BiomassSettings) -> DryMass:
    """Predict above-ground biomass in kg by the modified Marklund function (Riedel & Kändler 2017).

        d < 10 cm:  B = b0 + ((bs − b0) / 100 + b3 · (d − 10)) · d², with the coefficients for small trees
        otherwise:  B = b0 · exp(b1 · d / (d + k1) + b2 · d03 / (d03 + k2)) · h^b3

    d is the dbh and d03 the diameter at 30 % of the height, both in cm, and h is the height in m. Beyond the thickest
    sample tree the function continues along its tangent. A missing d03 comes from a mean curve.
    """
    thickest_cm = coefficient_rows("de_nfi_biomass")[sizes.taxon]["dbh_upper_cm"]
    return DryMass(
        *with_elasticities(_kilograms, sizes),
        columns=("height_m", "d03_cm"),
        outside=sizes.dbh_cm > thickest_cm,
        proxy=sizes.proxy_group("nfi_taxon") if sizes.taxon == sizes.group_value("nfi_taxon") else "",
        made_for=sizes.taxon,
    )


def _kilograms(sizes: TreeSizes) -> Floats:
    row, dbh_cm = coefficient_rows("de_nfi_biomass")[sizes.taxon], sizes.dbh_cm
    b0, b1, b2, b3, k1, k2 = (row[column] for column in ("b0", "b1", "b2", "b3", "k1_cm", "k2_cm"))

    def mean_d03_cm(dbh: Floats) -> Floats:
        return row["d03_c0"] * dbh ** row["d03_c1"]

    d03_cm = np.where(sizes.d03_cm > 0, sizes.d03_cm, mean_d03_cm(dbh_cm))
    # The tree as it would be at the upper limit; below that limit it is the tree itself.
    d = np.minimum(dbh_cm, row["dbh_upper_cm"])
    x = d03_cm + mean_d03_cm(d) - mean_d03_cm(dbh_cm)
    y = sizes.height_m + taxon_height_m(sizes.taxon, d) - taxon_height_m(sizes.taxon, dbh_cm)
    marklund = b0 * np.exp(b1 * d / (d + k1) + b2 * x / (x + k2)) * y**b3
    beyond = b1 * k1 * (dbh_cm - d) / (d + k1) ** 2 + b2 * k2 * (d03_cm - x) / (x + k2) ** 2
    beyond += b3 * (sizes.height_m - y) / y
    rise = (row["small_bs_kg"] - row["small_b0_kg"]) / _SMALL_BELOW_CM**2 + row["small_b3"] * (dbh_cm - _SMALL_BELOW_CM)
    return np.where(dbh_cm < _SMALL_BELOW_CM, row["small_b0_kg"] + rise * dbh_cm**2, marklund * (1 + beyond))


def roots(sizes: TreeSizes, settings: BiomassSettings) -> DryMass:
    """Predict below-ground biomass in kg as b0 · dbh^b1. Short-lived broadleaves add a second term for the stump."""
    table, species = coefficient_table("de_nfi_roots"), sizes.group_value("de_nfi_roots")
    rows = [row for row in table.itertuples() if row.species == species]

    def kilograms(trees: TreeSizes) -> Floats:
        return np.sum([row.b0_kg * (row.units_per_cm * trees.dbh_cm) ** row.b1 for row in rows], axis=0)

    thickest_cm = coefficient_rows("de_nfi_biomass")[sizes.taxon]["dbh_upper_cm"]
    return DryMass(
        *with_elasticities(kilograms, sizes),
        outside=sizes.dbh_cm > thickest_cm,
        proxy=sizes.proxy_group("de_nfi_roots"),
        made_for=species,
    )
