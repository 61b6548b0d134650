"""IPCC Approach 1, error propagation: errors are normal, and independent between categories.

The source is IPCC (2006, Vol. 1, Table 3.2). C and D are the emissions of the categories in the base year and the
latest year. An uncertainty is half the width of an uncertainty interval. Type A and type B sensitivity are in
`type_a_b_sensitivity.py`, and `tables.approach1_table` combines the uncertainties.
"""

import numpy as np
from numpy.typing import NDArray

from uncertainty.arrays import Floats
from uncertainty.sampling.distributions import Distribution

ROUNDING = 1e-12  # a total below this share of its terms is zero


def quotient_or_nan(numerator: Floats | float, denominator: Floats | float, noise: float = 0.0) -> Floats:
    """Return the quotient, or NaN where the absolute value of the denominator is at most `noise`."""
    return np.asarray(numerator / np.where(np.abs(denominator) > noise, denominator, np.nan))


def limits_pct(distribution: Distribution, score: float) -> tuple[float, float]:
    """Return the distances from the point value down to the lower limit and up to the upper limit, in percent.

    The limits are the values at the standard normal scores −`score` and +`score`, such as 1.96 for a 95 % interval.
    """
    point = distribution.point[0]
    lower, upper = distribution.transform(np.array([[-score, score]]))[0]
    return float(100 * quotient_or_nan(point - lower, abs(point))), float(
        100 * quotient_or_nan(upper - point, abs(point))
    )


def uncertainty_pct(distribution: Distribution, score: float) -> float:
    """Return the uncertainty of an input in percent: U = 100 · score · sd / |point value|.

    A distribution that is not defined by a standard deviation gives the larger of its two `limits_pct`.
    """
    if (sd := getattr(distribution, "sd", None)) is None:
        return max(limits_pct(distribution, score))
    return float(100 * quotient_or_nan(score * sd, abs(distribution.point[0])))


def total_or_nan(emissions: Floats) -> float:
    """Return the sum of the emissions for use as a denominator, or NaN if they cancel to zero."""
    total = float(emissions.sum())
    return total if abs(total) > ROUNDING * np.abs(emissions).sum() else np.nan


def change_uncertainty(base: Floats, latest: Floats, percent: Floats, correlated: NDArray[np.bool_]) -> Floats:
    """Return the absolute uncertainty that one input adds to the change D − C, in the unit of the emissions.

        U / 100 · |D − C|       if the error is the same in both years (`correlated`)
        U / 100 · √(C² + D²)    if the errors of the two years are independent

    U is the input's uncertainty in `percent`. All arrays are (category,).
    """
    return percent / 100 * np.where(correlated, np.abs(latest - base), np.hypot(base, latest))


def difference_sd(sd_base: Floats, sd_latest: Floats, covariance: Floats, weight: float = 1.0) -> Floats:
    """Return the standard deviation of D − w · C, as (category,) in the unit of the emissions.

        sd = √(sd(D)² + w² sd(C)² − 2 w cov(C, D))

    With the `weight` w = ΣD / ΣC, sd / |ΣC| is the category's part of the standard deviation of the linearised trend.
    """
    return np.sqrt(np.maximum(sd_latest**2 + (weight * sd_base) ** 2 - 2 * weight * covariance, 0))
