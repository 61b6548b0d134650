"""Means, spreads, exact quantiles and their Monte Carlo errors."""

import math

import numpy as np
from numpy.typing import NDArray

from uncertainty.analysis.cells import ROUNDING, ratio
from uncertainty.analysis.monte_carlo_error import mean_error
from uncertainty.sampling.distributions import Floats

PERCENTS = (2.5, 5, 25, 50, 75, 95, 97.5)
STATISTICS = (
    *("mean", "sd", "lower", "upper"),
    *(f"q{percent:g}" for percent in PERCENTS),
    *("mean_mc_error", "lower_mc_error", "upper_mc_error", "probability_negative"),
)
SIMULTANEOUS = ("simultaneous_lower", "simultaneous_upper", "simultaneous_coverage")

_NUMBERS_AT_ONCE = 2**17  # so that the passes over a few cells stay in the processor's cache


def band_statistics(draws: Floats, *, confidence: float, replicate: int = 1) -> Floats:
    """`STATISTICS` of (cell, draw) as (cell, statistic); `lower` and `upper` hold `confidence` between them."""
    step = max(1, _NUMBERS_AT_ONCE // draws.shape[-1])
    return np.concatenate([_statistics(draws[i : i + step], confidence, replicate) for i in range(0, len(draws), step)])


def _statistics(draws: Floats, confidence: float, replicate: int) -> Floats:
    ordered = np.sort(draws, axis=-1)
    tail = (1 - confidence) / 2
    quantiles = sorted_quantiles(ordered, np.array([tail, 1 - tail, *(percent / 100 for percent in PERCENTS)]))
    offsets = draws - ordered[:, :1]  # a constant gets exactly its value and an sd of 0
    return np.column_stack(
        [
            ordered[:, 0] + offsets.mean(axis=-1),
            offsets.std(axis=-1, ddof=min(1, draws.shape[-1] - 1)),
            quantiles,
            mean_error(offsets, replicate),
            _quantile_error(draws, ordered, tail, replicate),
            _quantile_error(draws, ordered, 1 - tail, replicate),
            np.count_nonzero(draws < 0, axis=-1) / draws.shape[-1],
        ]
    )


def sorted_quantiles(ordered: Floats, probabilities: Floats) -> Floats:
    """Quantiles of sorted draws, linear between neighbours as in `np.quantile`; (..., probability)."""
    position = probabilities * (ordered.shape[-1] - 1)
    below, above = ordered[..., np.floor(position).astype(int)], ordered[..., np.ceil(position).astype(int)]
    return below + (position % 1) * (above - below)


def band_edges(draws: Floats, confidence: float) -> tuple[Floats, Floats]:
    """The lower and the upper edge of the band of (..., draw)."""
    edges = sorted_quantiles(np.sort(draws, axis=-1), np.array([1 - confidence, 1 + confidence]) / 2)
    return edges[..., 0], edges[..., 1]


def edge_precision(statistics: Floats) -> Floats:
    """From (..., `STATISTICS`): twice the larger Monte Carlo error of the two edges, as a share of the width."""
    lower, upper, *errors = (
        statistics[..., STATISTICS.index(name)] for name in ("lower", "upper", "lower_mc_error", "upper_mc_error")
    )
    reach = 2 * np.maximum(errors[0], errors[1])
    return np.where(reach > ROUNDING * abs(lower), ratio(reach, np.maximum(upper - lower, reach)), 0.0)


def _quantile_error(draws: Floats, ordered: Floats, probability: float, replicate: int) -> Floats:
    """The error of the share of draws beyond the quantile, times the slope of the quantile function there.

    The slope is taken over two binomial standard errors to either side. Where draws tie at the quantile, the
    share beyond it says nothing of the design, and the binomial error stands.
    """
    count = draws.shape[-1]
    binomial = math.sqrt(probability * (1 - probability) / count)
    around = np.clip(probability + np.array([-2, 0, 2]) * binomial, 0, 1)
    before, quantile, after = sorted_quantiles(ordered, around).T
    slope = (after - before) / (around[2] - around[0])
    if replicate == 1:
        return slope * binomial
    of_share = np.maximum(mean_error(draws <= quantile[:, None], replicate), min(binomial, 1 / count))
    return slope * np.where((before == quantile) | (after == quantile), binomial, of_share)


def simultaneous_band(paths: Floats, *, confidence: float) -> Floats:
    """`SIMULTANEOUS` of (cell, year, draw) as (cell, year, statistic): a band that holds whole paths.

    The edges are the k-th draws from either end in every year, with the largest k for which `confidence` of
    the paths stay inside the band of the other paths. The coverage is the share that does; it falls short of
    `confidence` only where the draws are too few, and the band is then their whole range.
    """
    count = paths.shape[-1]
    bands = np.empty((*paths.shape[:2], len(SIMULTANEOUS)))
    for band, cell in zip(bands, paths, strict=True):
        ordered = np.sort(cell, axis=-1)
        low, high = 0, math.floor((count - 1) * (1 - confidence) / 2)
        suspects = cell[:, _leave(cell, ordered, high)]
        while low < high:
            middle = (low + high + 1) // 2
            holds = _leave(suspects, ordered, middle).sum() <= (1 - confidence) * count
            low, high = (middle, high) if holds else (low, middle - 1)
        band[:, 0], band[:, 1] = ordered[:, low], ordered[:, -1 - low]
        band[:, 2] = 1 - _leave(suspects, ordered, low).sum() / count
    return bands


def _leave(paths: Floats, ordered: Floats, rank: int) -> NDArray[np.bool_]:
    """Whether each path leaves the band of this rank that the other paths form."""
    inner = min(rank + 1, ordered.shape[-1] - 1)
    return np.logical_or.reduce((paths < ordered[:, inner, None]) | (paths > ordered[:, -1 - inner, None]))
