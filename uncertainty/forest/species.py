"""What follows from a tree's species group: the rows of coefficients/species_groups.csv."""

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from uncertainty.arrays import Floats, Indices
from uncertainty.coefficients import coefficient_rows, coefficient_table

BREAST_HEIGHT_M = 1.3


@functools.cache
def group_column(column: str) -> NDArray[Any]:
    """One value for each species group."""
    return coefficient_table("species_groups")[column].to_numpy()


def group_number(key: str) -> int:
    """The row of the species group with this key."""
    return list(group_column("group")).index(key)


def classified(present: Indices, *columns: str) -> tuple[list[tuple[str, ...]], Indices]:
    """The distinct values of these columns among the present groups, and each group's number among them."""
    keys = list(zip(*map(group_column, columns), strict=True))
    distinct = list(dict.fromkeys(keys[group] for group in sorted(present)))
    return distinct, np.array([distinct.index(key) if key in distinct else -1 for key in keys])


def basal_area_m2(dbh_cm: Floats) -> Floats:
    """The cross-section of a stem at breast height."""
    return np.pi * (dbh_cm / 200) ** 2


def mean_height_m(group: Indices, dbh_cm: Floats) -> Floats:
    """H(d) = 1.3 + (a + b / d)^-3, the mean curve of the German inventory (Riedel & Kändler 2017)."""
    curves = [coefficient_rows("de_nfi_heights")[taxon] for taxon in group_column("nfi_taxon")]
    a, b = (np.array([curve[column] for curve in curves])[group] for column in ("height_a", "height_b"))
    return _height_m(a, b, dbh_cm)


def taxon_height_m(taxon: str, dbh_cm: Floats) -> Floats:
    """The same curve for one of the inventory's own taxa."""
    curve = coefficient_rows("de_nfi_heights")[taxon]
    return _height_m(curve["height_a"], curve["height_b"], dbh_cm)


def _height_m(a: Floats, b: Floats, dbh_cm: Floats) -> Floats:
    return BREAST_HEIGHT_M + (a + b / dbh_cm) ** -3


def stem_volume_m3(group: Indices, dbh_cm: Floats, height_m: Floats) -> Floats:
    """V = λ h g, wood of 7 cm and more over bark (Böttcher et al. 2018, eq. 16)."""
    return group_column("form_factor")[group] * height_m * basal_area_m2(dbh_cm)


def compartment_kg(group: int, compartment: str, dbh_cm: Floats, height_m: Floats) -> Floats:
    """a d^b h^c (Böttcher et al. 2018, Table 3-2); 0 for a compartment that the species lacks."""
    a, b, c = _compartments().get((group_column("compartments")[group], compartment), (0.0, 0.0, 0.0))
    return a * dbh_cm**b * height_m**c


@functools.cache
def _compartments() -> dict[tuple[str, str], tuple[float, float, float]]:
    rows = coefficient_table("fabio_compartments").itertuples()
    return {(row.species, row.compartment): (row.a_kg, row.dbh_exponent, row.height_exponent) for row in rows}
