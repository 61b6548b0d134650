"""The forest's single numbers, from coefficients/forest_defaults.csv."""

from uncertainty.coefficients import coefficient_rows
from uncertainty.sampling.distributions import Fixed, Lognormal
from uncertainty.sampling.parameter import POSITIVE, Parameter


def constant(row: str) -> float:
    """The value of a row."""
    return float(coefficient_rows("forest_defaults")[row]["value"])


def default_cv(row: str) -> float:
    """The coefficient of variation of a row."""
    return float(coefficient_rows("forest_defaults")[row]["cv"])


def positive_parameter(
    row: str,
    source: str,
    shared_by: str,
    *,
    name: str | None = None,
    mean: float | None = None,
    cv: float | None = None,
) -> Parameter:
    """A lognormal parameter with the row's unit and reference, and with its name, mean and spread unless given."""
    default = coefficient_rows("forest_defaults")[row]
    mean = float(default["value"]) if mean is None else mean
    distribution = Lognormal(mean, mean * (default["cv"] if cv is None else cv)) if mean else Fixed(0.0)
    return Parameter(
        name or row,
        source,
        distribution,
        default["unit"],
        shared_by,
        default["origin"],
        default["source"],
        domain=POSITIVE,
    )
