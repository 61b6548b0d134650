"""Zell's (2008) two routes, and supplied mass, which borrows his exponents."""

import functools
import math

import numpy as np

from uncertainty.arrays import Floats
from uncertainty.coefficients import coefficient_rows, coefficient_table, covariance_matrix
from uncertainty.forest.biomass import zell_allometry
from uncertainty.forest.biomass.equation import (
    BiomassSettings,
    CoefficientSensitivity,
    DryMass,
    Elasticities,
    TreeSizes,
    by_differences,
    known_age,
)
from uncertainty.forest.defaults import FOREST_DEFAULTS
from uncertainty.sampling.joint import MultivariateNormal
from uncertainty.sampling.parameter import Parameter
from uncertainty.units import KG_PER_TONNE


def allometric(sizes: TreeSizes, setup: BiomassSettings) -> DryMass:
    """The function of the study's type, times the group's density over the one inside it."""
    species, kind = sizes.species, setup.function_type
    parameter, with_height = zell_allometry.coefficient_parameter(species, kind), kind in zell_allometry.USES_HEIGHT
    beta, own = setup.point(parameter), zell_allometry.diameter_coefficient(species, kind, sizes.d7_cm / sizes.dbh_cm)
    ln_dbh, ln_height, height_exponent = np.log(sizes.dbh_cm), np.log(sizes.height_m), beta[-1] * with_height
    ratio = setup.density_t_per_m3(sizes.group) / coefficient_rows("zell_species")[species]["basic_density_t_per_m3"]
    slopes = (
        CoefficientSensitivity(parameter, 0, 1.0),
        CoefficientSensitivity(parameter, own, ln_dbh),
        CoefficientSensitivity(parameter, len(beta) - 1, ln_height),
    )
    return DryMass(
        ratio * np.exp(beta[0] + beta[own] * ln_dbh + height_exponent * ln_height),
        Elasticities(beta[own], height_exponent, height_exponent),
        slopes[: 2 + with_height],
        columns=("height_m",) * with_height + ("d7_cm",) * (kind in zell_allometry.USES_FORM),
        outside=zell_allometry.outside_range(species, sizes.dbh_cm, sizes.height_m if with_height else None),
        proxy=sizes.stand_in("zell_function") and f"{species} × {ratio:.2f}",
    )


def supplied(sizes: TreeSizes, setup: BiomassSettings) -> DryMass:
    """The column `biomass_kg`. A measuring bias acts on it as on the function of type 3."""
    _, dbh_exponent, height_exponent = zell_allometry.coefficient_parameter(sizes.species, 3).distribution.point
    return DryMass(sizes.biomass_kg, Elasticities(dbh_exponent, height_exponent, 0.0))


def expanded_volume(sizes: TreeSizes, setup: BiomassSettings) -> DryMass:
    """B = density · V · (1 + f · exp(−η)) (eqs. 2.4 and 2.7); beyond its range, η keeps its last value."""
    species, row = sizes.species, coefficient_rows("zell_species")[sizes.species]
    coefficients = _expansion_parameter(species)
    branch_factor = FOREST_DEFAULTS.positive(
        "branch_density_factor",
        "wood_density",
        f"all trees with {row['porosity'].replace('_', '-')} wood",
        of=row["porosity"],
        mean=row["branch_density_factor"],
    )
    beta, factor = setup.point(coefficients), setup.point(branch_factor)[0]

    def thin_wood(trees: TreeSizes) -> Floats:
        return factor * np.exp(-sum(b * term for b, term in zip(beta, _terms(trees), strict=True)))

    density = KG_PER_TONNE * setup.density_t_per_m3(sizes.group)
    kg, exponents = by_differences(lambda trees: density * trees.stem_m3 * (1 + thin_wood(trees)), sizes)
    share = 1 - 1 / (1 + thin_wood(sizes))
    slopes = (CoefficientSensitivity(coefficients, number, -share * term) for number, term in enumerate(_terms(sizes)))
    return DryMass(
        kg,
        exponents,
        (*slopes, CoefficientSensitivity(branch_factor, 0, share)),
        columns=("height_m", "volume_m3", *(() if math.isnan(row["age_class_1_max_years"]) else ("age",))),
        outside=zell_allometry.outside_range(species, sizes.dbh_cm, sizes.height_m),
        proxy=sizes.stand_in("zell_function"),
    )


def _terms(sizes: TreeSizes) -> list[Floats]:
    """The terms of η, which the table writes like `d*h` and `h^2`; i1 and i2 mark the younger age classes."""
    row, age = coefficient_rows("zell_species")[sizes.species], known_age(sizes.last_age)
    young = age <= row["age_class_1_max_years"]
    symbols = {
        "1": np.ones(len(age)),
        "d": np.clip(sizes.dbh_cm, row["dbh_min_cm"], row["dbh_max_cm"]),
        "h": np.clip(sizes.height_m, row["height_min_m"], row["height_max_m"]),
        "i1": young,
        "i2": ~young & (age <= row["age_class_2_max_years"]),
    }
    factors = ([factor.partition("^") for factor in t.split("*")] for t in _expansion_parameter(sizes.species).labels)
    return [np.prod([symbols[symbol] ** float(power or 1) for symbol, _, power in term], axis=0) for term in factors]


@functools.cache
def _expansion_parameter(species: str) -> Parameter:
    estimates, covariances = (
        table[table["species"] == species]
        for table in map(coefficient_table, ("zell_volume_expansion", "zell_volume_covariance"))
    )
    covariance = covariance_matrix(covariances, estimates["parameter"])
    return Parameter(
        f"volume_expansion.{species}",
        "biomass_functions",
        MultivariateNormal.from_covariance(estimates["estimate"].to_numpy(), covariance),
        shared_by=f"all trees that use the function for {species}",
        origin="derived",
        reference=f"{estimates['source'].iloc[0]}; the covariance is reconstructed",
        labels=tuple(estimates["term"]),
    )
