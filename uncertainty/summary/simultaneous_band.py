"""TODO"""

import math

import numpy as np
from numpy.typing import NDArray

from uncertainty.arrays import Floats
from uncertainty.summary.quantiles import OrderStatistics

SIMULTANEOUS = ("simultaneous_lower", "simultaneous_upper", "simultaneous_coverage")


def simultaneous_band(paths: Floats, *, confidence: float, compiled: bool = False) -> Floats:
    """`SIMULTANEOUS` of (cell, year, draw) as (cell, year, statistic): a band that holds whole paths.

    The edges are the k-th draws from either end in every year, with the largest k for which `confidence` of
    the paths stay inside the band of the other paths. The coverage is the share that does; it falls short of
    `confidence` only where the draws are too few, and the band is then their whole range.
    """
    ends = tail_draws(confidence, paths.shape[-1]) + 2
    return np.array(
        [
            band_of_paths(cell, OrderStatistics(cell, np.empty(0), ends, compiled=compiled).values, confidence)
            for cell in paths
        ]
    )


def tail_draws(confidence: float, count: int) -> int:
    return math.floor((count - 1) * (1 - confidence) / 2)


def band_of_paths(paths: Floats, ordered: Floats, confidence: float) -> Floats:
    """`ordered` (year, rank) need hold only the ends of each year's order."""
    count = paths.shape[-1]
    low, high = 0, tail_draws(confidence, count)
    candidates = paths.compress(_leaves_band(paths, ordered, high), axis=-1)
    while low < high:
        middle = (low + high + 1) // 2
        leaving = _leaves_band(candidates, ordered, middle)
        if leaving.sum() <= (1 - confidence) * count:
            low = middle
        else:  # no other path leaves a wider band
            high, candidates = middle - 1, candidates.compress(leaving, axis=-1)
    coverage = 1 - _leaves_band(candidates, ordered, low).sum() / count
    return np.column_stack([ordered[:, low], ordered[:, -1 - low], np.full(len(ordered), coverage)])


def _leaves_band(paths: Floats, ordered: Floats, rank: int) -> NDArray[np.bool_]:
    """Whether each path leaves the band of this rank that the other paths form."""
    inner = min(rank + 1, ordered.shape[-1] - 1)
    return np.logical_or.reduce((paths < ordered[:, inner, None]) | (paths > ordered[:, -1 - inner, None]))
