"""TODO"""

import numpy as np
from numpy.typing import NDArray

from uncertainty.arrays import Floats
from uncertainty.ipcc.approach1 import quotient_or_nan, total_or_nan


def type_a_sensitivity(base: Floats, latest: Floats) -> Floats:
    """Points of trend when a category rises by 1 % in both years: |100 (ΣD + D/100) / (ΣC + C/100) - 100 ΣD / ΣC|."""
    base_total, latest_total = total_or_nan(base), latest.sum()
    return np.abs(
        100 * (quotient_or_nan(latest_total + latest / 100, base_total + base / 100) - latest_total / base_total)
    )


def type_b_sensitivity(base: Floats, latest: Floats) -> Floats:
    """Points of trend when a category rises by 1 % in the latest year alone: |D / ΣC|."""
    return np.abs(latest / total_or_nan(base))


def trend_uncertainty(type_a: Floats, type_b: Floats, percent: Floats, correlated: NDArray[np.bool_]) -> Floats:
    """An input's uncertainty in points of trend: A · U if its error is the same in both years, else B · U · √2."""
    return np.where(correlated, type_a * percent, type_b * percent * np.sqrt(2))
