"""IPCC Approach 1: errors are normal, and independent between categories (IPCC 2006, Vol. 1, Table 3.2).

C and D are the categories' emissions in the base year and the latest year. An uncertainty is half an interval.
"""

import numpy as np
from numpy.typing import NDArray

from uncertainty.arrays import Floats
from uncertainty.sampling.distributions import Distribution

ROUNDING = 1e-12  # a total below this share of its terms is zero


def quotient_or_nan(numerator: Floats | float, denominator: Floats | float, noise: float = 0.0) -> Floats:
    """The quotient, or NaN where the denominator is no more than `noise` from zero."""
    return np.asarray(numerator / np.where(np.abs(denominator) > noise, denominator, np.nan))


def limits_pct(distribution: Distribution, score: float) -> tuple[float, float]:
    """How far the values at ∓`score` lie below and above the point value, in percent of it."""
    point = distribution.point[0]
    lower, upper = distribution.transform(np.array([[-score, score]]))[0]
    return float(100 * quotient_or_nan(point - lower, abs(point))), float(
        100 * quotient_or_nan(upper - point, abs(point))
    )


def uncertainty_pct(distribution: Distribution, score: float) -> float:
    """`score` standard deviations of a distribution that is stated by one, and else its larger side."""
    if (sd := getattr(distribution, "sd", None)) is None:
        return max(limits_pct(distribution, score))
    return float(100 * quotient_or_nan(score * sd, abs(distribution.point[0])))


def total_or_nan(emissions: Floats) -> float:
    """Σ, as a denominator: NaN if the terms cancel."""
    total = float(emissions.sum())
    return total if abs(total) > ROUNDING * np.abs(emissions).sum() else np.nan


def change_uncertainty(base: Floats, latest: Floats, percent: Floats, correlated: NDArray[np.bool_]) -> Floats:
    """An input's absolute uncertainty in D - C: U · |D - C| if it is the same in both years, else U · √(C² + D²)."""
    return percent / 100 * np.where(correlated, np.abs(latest - base), np.hypot(base, latest))


def difference_sd(sd_base: Floats, sd_latest: Floats, covariance: Floats, weight: float = 1.0) -> Floats:
    """The sd of D - weight · C. With the weight ΣD / ΣC that is ΣC times the sd of the linearised trend."""
    return np.sqrt(np.maximum(sd_latest**2 + (weight * sd_base) ** 2 - 2 * weight * covariance, 0))
