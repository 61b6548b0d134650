"""Above-ground biomass by Zell's (2008) allometric functions, by his volume expansion, or as supplied."""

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
    known_age,
    with_elasticities,
)
from uncertainty.forest.defaults import FOREST_DEFAULTS
from uncertainty.sampling.joint import MultivariateNormal
from uncertainty.sampling.parameter import Parameter
from uncertainty.units import KG_PER_TONNE


def allometric(sizes: TreeSizes, settings: BiomassSettings) -> DryMass:
    """Predict above-ground biomass in kg by Zell's (2008) allometric function of the study's type.

        B = β0 · dbh_cm^β1 · height_m^β2 · density of the group / density of Zell's species

    Types 1 and 2 have no height term. In types 2 and 4 the exponent of the diameter depends on the stem form.
    """
    species, function_type = sizes.species, settings.function_type
    parameter, with_height = (
        zell_allometry.coefficient_parameter(species, function_type),
        function_type in zell_allometry.USES_HEIGHT,
    )
    beta, dbh_coefficient = (
        settings.point(parameter),
        zell_allometry.diameter_coefficient(species, function_type, sizes.d7_cm / sizes.dbh_cm),
    )
    ln_dbh, ln_height, height_exponent = np.log(sizes.dbh_cm), np.log(sizes.height_m), beta[-1] if with_height else 0.0
    ratio = settings.density_t_per_m3(sizes.group) / coefficient_rows("zell_species")[species]["basic_density_t_per_m3"]
    height_column = ["height_m"] if with_height else []
    form_column = ["d7_cm"] if function_type in zell_allometry.USES_FORM else []
    slopes = (
        CoefficientSensitivity(parameter, 0, 1.0),
        CoefficientSensitivity(parameter, dbh_coefficient, ln_dbh),
        CoefficientSensitivity(parameter, len(beta) - 1, ln_height),
    )
    return DryMass(
        ratio * np.exp(beta[0] + beta[dbh_coefficient] * ln_dbh + height_exponent * ln_height),
        Elasticities(beta[dbh_coefficient], height_exponent, height_exponent),
        slopes if with_height else slopes[:2],
        columns=(*height_column, *form_column),
        outside=zell_allometry.outside_range(species, sizes.dbh_cm, sizes.height_m if with_height else None),
        proxy=f"{species} × {ratio:.2f}" if sizes.proxy_group("zell_function") else "",
        made_for=species,
    )


def supplied(sizes: TreeSizes, settings: BiomassSettings) -> DryMass:
    """Return the column `biomass_kg`. A measurement bias acts on it with the exponents of Zell's type 3."""
    _, dbh_exponent, height_exponent = zell_allometry.coefficient_parameter(sizes.species, 3).distribution.point
    return DryMass(sizes.biomass_kg, Elasticities(dbh_exponent, height_exponent, 0.0))


def expanded_volume(sizes: TreeSizes, settings: BiomassSettings) -> DryMass:
    """Predict above-ground biomass in kg by volume expansion (Zell 2008, eqs. 2.4 and 2.7).

        B = 1000 · density · V · (1 + f · exp(−η)),   η = Σ β · term

    V is the merchantable volume in m³, and the density is in t/m³. f is the density of thin wood divided by the density
    of the stem. η is a polynomial in diameter, height and age class, and keeps its last value beyond its range.
    """
    species, row = sizes.species, coefficient_rows("zell_species")[sizes.species]
    coefficients = _expansion_parameter(species)
    branch_factor = FOREST_DEFAULTS.positive(
        "branch_density_factor",
        "wood_density",
        f"all trees with {row['porosity'].replace('_', '-')} wood",
        of=row["porosity"],
        mean=row["branch_density_factor"],
    )
    beta, factor = settings.point(coefficients), settings.point(branch_factor)[0]

    def thin_wood(trees: TreeSizes) -> Floats:
        return factor * np.exp(-sum(b * term for b, term in zip(beta, _terms(trees), strict=True)))

    density = KG_PER_TONNE * settings.density_t_per_m3(sizes.group)
    kg, elasticities = with_elasticities(lambda trees: density * trees.stem_m3 * (1 + thin_wood(trees)), sizes)
    share = 1 - 1 / (1 + thin_wood(sizes))
    slopes = (CoefficientSensitivity(coefficients, number, -share * term) for number, term in enumerate(_terms(sizes)))
    return DryMass(
        kg,
        elasticities,
        (*slopes, CoefficientSensitivity(branch_factor, 0, share)),
        columns=("height_m", "volume_m3", *(() if math.isnan(row["age_class_1_max_years"]) else ("age",))),
        outside=zell_allometry.outside_range(species, sizes.dbh_cm, sizes.height_m),
        proxy=sizes.proxy_group("zell_function"),
        made_for=species,
    )


def _terms(sizes: TreeSizes) -> list[Floats]:
    """Return the terms of η. The table writes them like `d*h` and `h^2`; i1 and i2 mark the younger age classes."""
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
