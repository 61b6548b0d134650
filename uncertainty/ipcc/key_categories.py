"""Key categories: the categories that make up 90 % of the level or the trend, weighted by their uncertainty."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uncertainty.arrays import Floats
from uncertainty.ipcc.approach1 import quotient_or_nan, total_or_nan

THRESHOLD = 0.9


class KeyCategoryRanking(NamedTuple):
    """The result of a key category analysis. Each array is (category,), in the order of the category table."""

    share: Floats
    rank: NDArray[np.int64]  # 1 is the largest
    cumulative: Floats  # of this category and all that rank above it
    key: NDArray[np.bool_]


def trend_assessment(base: Floats, latest: Floats) -> Floats:
    """Return how far each category departs from the trend of the total, as (category,) without a unit.

        T = |D − C − |C| (ΣD − ΣC) / |ΣC|| / Σ|C|

    `base` is C and `latest` is D. For a category that is zero in the base year, T = |D| / Σ|C|.
    """
    total_trend = (latest.sum() - base.sum()) / abs(total_or_nan(base))
    return quotient_or_nan(np.abs(latest - base - np.abs(base) * total_trend), np.abs(base).sum())


def ranking(weights: Floats) -> KeyCategoryRanking:
    """Rank the categories by `weights` (category,). The largest are key, until their shares reach `THRESHOLD`.

    The category that crosses the threshold is key too.
    """
    share = quotient_or_nan(weights, weights.sum())
    order = np.argsort(-weights, kind="stable")
    places = np.argsort(order)
    cumulative = np.cumsum(share[order])[places]
    return KeyCategoryRanking(share, places + 1, cumulative, cumulative - share < THRESHOLD - 1e-12)
