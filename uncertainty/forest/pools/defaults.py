"""The single numbers of dead wood, soil and regeneration, from coefficients/pool_defaults.csv."""

from uncertainty.coefficients import coefficient_rows
from uncertainty.sampling.distributions import Distribution, Fixed, Lognormal
from uncertainty.sampling.parameter import POSITIVE, Parameter


def pool_default(row: str, column: str = "value") -> float:
    """The `value` or the `cv` of a row."""
    return float(coefficient_rows("pool_defaults")[row][column])


def positive(mean: float, cv: float) -> Distribution:
    """A lognormal distribution, or a fixed number where there is no spread."""
    return Lognormal(mean, mean * cv) if mean * cv else Fixed(mean)


def error_factor(row: str, source: str, shared_by: str, *, of: str = "", cv: float | None = None) -> Parameter:
    """A factor with a mean of 1, named `row` or `row.of`, with the row's spread unless given."""
    default = coefficient_rows("pool_defaults")[row]
    return Parameter(
        f"{row}.{of}" if of else row,
        source,
        positive(1.0, default["cv"] if cv is None else cv),
        default["unit"],
        shared_by,
        default["origin"],
        default["source"],
        domain=POSITIVE,
    )
