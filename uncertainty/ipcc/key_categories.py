"""Key categories: those that make up nine tenths of the level or the trend, each weighted by its uncertainty."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uncertainty.arrays import Floats
from uncertainty.ipcc.approach1 import quotient_or_nan, total_or_nan

THRESHOLD = 0.9


class KeyCategoryRanking(NamedTuple):
    """By category, in the categories' own order."""

    share: Floats
    rank: NDArray[np.int64]  # 1 is the largest
    cumulative: Floats  # of this category and all that rank above it
    key: NDArray[np.bool_]


def trend_assessment(base: Floats, latest: Floats) -> Floats:
    """|D - C - |C| (ΣD - ΣC) / |ΣC|| / Σ|C|: how far a category strays from the total's trend; |D| / Σ|C| if new."""
    total_trend = (latest.sum() - base.sum()) / abs(total_or_nan(base))
    return quotient_or_nan(np.abs(latest - base - np.abs(base) * total_trend), np.abs(base).sum())


def ranking(weights: Floats) -> KeyCategoryRanking:
    """The largest are key, up to and with the one that brings their sum to the threshold."""
    share = quotient_or_nan(weights, weights.sum())
    order = np.argsort(-weights, kind="stable")
    places = np.argsort(order)
    cumulative = np.cumsum(share[order])[places]
    return KeyCategoryRanking(share, places + 1, cumulative, cumulative - share < THRESHOLD - 1e-12)
