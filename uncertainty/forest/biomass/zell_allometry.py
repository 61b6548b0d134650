"""Zell's (2008) allometric functions: dry mass above ground in kg.

type 1: β0 d^β1    type 2: β0 d^βc    type 3: β0 d^β1 h^β2    type 4: β0 d^βc h^β4
where βc is β1, β2 or β3 as the form quotient d7 / d lies in its lower, middle or upper third.
"""

import functools

import numpy as np

from uncertainty.arrays import Flags, Floats, Indices
from uncertainty.coefficients import coefficient_rows, coefficient_table, covariance_matrix
from uncertainty.sampling.joint import MultivariateNormal
from uncertainty.sampling.parameter import Parameter

USES_FORM, USES_HEIGHT = (2, 4), (3, 4)


@functools.cache
def coefficient_parameter(species: str, function_type: int) -> Parameter:
    """Return the multivariate normal parameter that holds ln(β0) and the exponents of one function."""
    estimates, covariances = (
        table[(table["species"] == species) & (table["function_type"] == function_type)]
        for table in map(coefficient_table, ("zell_biomass_functions", "zell_biomass_covariance"))
    )
    labels = ("ln_beta0", *estimates["parameter"].iloc[1:])
    mean = estimates["estimate"].to_numpy(copy=True)
    mean[0] = np.log(mean[0])
    return Parameter(
        f"biomass_coefficients.{species}",
        "biomass_functions",
        MultivariateNormal.from_covariance(mean, covariance_matrix(covariances, labels)),
        shared_by=f"all trees that use the function for {species}",
        origin="derived",
        reference=f"{estimates['source'].iloc[0]}, type {function_type}; the covariance is reconstructed",
        labels=labels,
    )


def diameter_coefficient(species: str, function_type: int, form_quotient: Floats) -> Indices | int:
    """Return the number of the coefficient that is each tree's exponent of d. An unknown form is the middle one."""
    if function_type not in USES_FORM:
        return 1
    limits = coefficient_rows("zell_species")[species]
    return 2 - (form_quotient <= limits["q7_lower_tercile"]) + (form_quotient > limits["q7_upper_tercile"])


def outside_range(species: str, dbh_cm: Floats, height_m: Floats | None = None) -> Flags:
    """Mark the trees outside the volume tables behind the functions. Heights count only if they are given."""
    limits = coefficient_rows("zell_species")[species]
    outside = (dbh_cm < limits["dbh_min_cm"]) | (dbh_cm > limits["dbh_max_cm"])
    if height_m is not None:
        outside |= (height_m < limits["height_min_m"]) | (height_m > limits["height_max_m"])
    return outside
