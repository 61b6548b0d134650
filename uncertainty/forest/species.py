"""Species groups (the rows of coefficients/species_groups.csv), and a tree's basal area, height and volume."""

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from uncertainty.arrays import Floats, Indices
from uncertainty.coefficients import coefficient_rows, coefficient_table
from uncertainty.forest.defaults import FOREST_DEFAULTS

BREAST_HEIGHT_M = 1.3

_CROWN = ("branches", "dead_branches", "foliage")


@functools.cache
def group_column(column: str) -> NDArray[Any]:
    """Return a column of the table of species groups."""
    return coefficient_table("species_groups")[column].to_numpy()


def group_number(key: str) -> int:
    """Return the row of the species group with this key."""
    return list(group_column("group")).index(key)


def classified(present: Indices, *columns: str) -> tuple[list[tuple[str, ...]], Indices]:
    """Classify the `present` species groups by their values in these columns.

    Return the distinct values, and for every species group the number of its value, or -1 if that is not among them.
    """
    keys = list(zip(*map(group_column, columns), strict=True))
    distinct = list(dict.fromkeys(keys[group] for group in sorted(present)))
    return distinct, np.array([distinct.index(key) if key in distinct else -1 for key in keys])


def basal_area_m2(dbh_cm: Floats) -> Floats:
    """Return the basal area of a stem in m², g = π · (dbh_cm / 200)²."""
    return np.pi * (dbh_cm / 200) ** 2


def mean_height_m(group: Indices, dbh_cm: Floats) -> Floats:
    """Return the height in m by the mean curve of the German inventory (Riedel & Kändler 2017).

    H = 1.3 + (a + b / dbh_cm)^−3
    """
    curves = [coefficient_rows("de_nfi_heights")[taxon] for taxon in group_column("nfi_taxon")]
    a, b = (np.array([curve[column] for curve in curves])[group] for column in ("height_a", "height_b"))
    return _height_m(a, b, dbh_cm)


def taxon_height_m(taxon: str, dbh_cm: Floats) -> Floats:
    """Return the height in m by the curve of `mean_height_m`, for one taxon of the German inventory."""
    curve = coefficient_rows("de_nfi_heights")[taxon]
    return _height_m(curve["height_a"], curve["height_b"], dbh_cm)


def _height_m(a: Floats, b: Floats, dbh_cm: Floats) -> Floats:
    return BREAST_HEIGHT_M + (a + b / dbh_cm) ** -3


def stem_volume_m3(group: Indices, dbh_cm: Floats, height_m: Floats) -> Floats:
    """Return the volume in m³ of the wood of 7 cm and more, over bark (Böttcher et al. 2018, eq. 16).

    V = form factor · height_m · basal area in m²
    """
    return group_column("form_factor")[group] * height_m * basal_area_m2(dbh_cm)


def compartment_kg(group: int, compartment: str, dbh_cm: Floats, height_m: Floats) -> Floats:
    """Return the dry mass in kg of a compartment, a · dbh_cm^b · height_m^c (Böttcher et al. 2018, Table 3-2).

    The mass is 0 if the species has no function for the compartment. `crown_limit` applies to the parts of the crown.
    """
    kg = _published_kg(group, compartment, dbh_cm, height_m)
    return kg * crown_limit(group, dbh_cm, height_m) if compartment in _CROWN else kg


def crown_limit(group: int, dbh_cm: Floats, height_m: Floats) -> Floats:
    """Return the factor, 1 or less, that keeps the crown of a short, thick tree from growing without bound.

        crown = min(crown(d, h), max(stem(d, h), crown(d, least slenderness · d)))

    The crown functions have negative exponents of the height, down to −3.4 for pine. The factor is 1 for a tree whose
    crown is lighter than its stem, and for a tree with at least the least slenderness h / d, in m/cm.
    """
    heights = height_m, FOREST_DEFAULTS.value("least_crown_slenderness") * dbh_cm
    crown, at_edge = (sum(_published_kg(group, part, dbh_cm, h) for part in _CROWN) for h in heights)
    return np.minimum(1.0, np.maximum(_published_kg(group, "stem", dbh_cm, height_m), at_edge) / crown)


def _published_kg(group: int, compartment: str, dbh_cm: Floats, height_m: Floats) -> Floats:
    a, b, c = _compartments().get((group_column("compartments")[group], compartment), (0.0, 0.0, 0.0))
    return a * dbh_cm**b * height_m**c


@functools.cache
def _compartments() -> dict[tuple[str, str], tuple[float, float, float]]:
    rows = coefficient_table("fabio_compartments").itertuples()
    return {(row.species, row.compartment): (row.a_kg, row.dbh_exponent, row.height_exponent) for row in rows}
