"""Means, spreads, exact quantiles and their Monte Carlo errors."""

import math

import numpy as np
from numpy.typing import NDArray

from uncertainty.arrays import Floats
from uncertainty.core.cells import ROUNDING, pieces, ratio
from uncertainty.summary.monte_carlo_error import mean_error, share_error
from uncertainty.summary.quantiles import OrderStatistics

PERCENTS = (2.5, 5, 25, 50, 75, 95, 97.5)
STATISTICS = (
    *("mean", "sd", "lower", "upper"),
    *(f"q{percent:g}" for percent in PERCENTS),
    *("mean_mc_error", "lower_mc_error", "upper_mc_error", "probability_negative"),
)
SIMULTANEOUS = ("simultaneous_lower", "simultaneous_upper", "simultaneous_coverage")


def band_statistics(draws: Floats, *, confidence: float, replicate: int = 1) -> Floats:
    """`STATISTICS` of (cell, draw) as (cell, statistic); `lower` and `upper` hold `confidence` between them."""
    levels = _levels(confidence, draws.shape[-1])
    return np.concatenate(
        [_statistics(some, OrderStatistics(some, levels), levels, replicate) for some in pieces(draws)]
    )


def path_statistics(paths: Floats, *, confidence: float, replicate: int = 1) -> Floats:
    """`STATISTICS` and then `SIMULTANEOUS` of (cell, year, draw) as (cell, year, statistic), ordered only once."""
    levels, tables = _levels(confidence, paths.shape[-1]), []
    for some in pieces(paths):
        ordered = OrderStatistics(some, levels, _tail_draws(confidence, paths.shape[-1]) + 2)
        joint = [_simultaneous(*pair, confidence) for pair in zip(some, ordered.values, strict=True)]
        tables.append(np.concatenate([_statistics(some, ordered, levels, replicate), joint], axis=-1))
    return np.concatenate(tables)


def _levels(confidence: float, count: int) -> Floats:
    """The probabilities of each edge with those two binomial standard errors to either side, then `PERCENTS`."""
    tail = (1 - confidence) / 2
    steps = np.array([-2, 0, 2]) * math.sqrt(tail * (1 - tail) / count)
    return np.clip(np.concatenate([tail + steps, 1 - tail + steps, np.array(PERCENTS) / 100]), 0, 1)


def _statistics(draws: Floats, ordered: OrderStatistics, levels: Floats, replicate: int) -> Floats:
    count, quantiles = draws.shape[-1], np.moveaxis(ordered.quantiles(levels), -1, 0)
    # The median lies within one sd of the mean, so little cancels; a constant gets exactly its value and an sd of 0.
    median = quantiles[6 + PERCENTS.index(50)]
    quantiles = np.where(abs(quantiles - median) <= ROUNDING * abs(median), median, quantiles)  # as of a fixed harvest
    offsets = draws - median[..., None]
    shift = offsets.mean(axis=-1)
    variance = np.maximum(np.einsum("...d,...d", offsets, offsets) - count * shift**2, 0) / max(1, count - 1)
    columns = [
        *(median + shift, np.sqrt(variance), quantiles[1], quantiles[4], *quantiles[6:]),
        mean_error(offsets, replicate, variance),
        _quantile_error(draws, quantiles[:3], levels[:3], replicate),
        _quantile_error(draws, quantiles[3:6], levels[3:6], replicate),
        np.bitwise_count(np.packbits(draws < 0, axis=-1)).sum(axis=-1) / count,
    ]
    return np.stack(columns, axis=-1)


def edge_precision(statistics: Floats) -> Floats:
    """From (..., `STATISTICS`): twice the larger Monte Carlo error of the two edges, as a share of the width."""
    lower, upper, *errors = (
        statistics[..., STATISTICS.index(name)] for name in ("lower", "upper", "lower_mc_error", "upper_mc_error")
    )
    reach = 2 * np.maximum(errors[0], errors[1])
    return np.where(reach > ROUNDING * abs(lower), ratio(reach, np.maximum(upper - lower, reach)), 0.0)


def _quantile_error(draws: Floats, quantiles: Floats, around: Floats, replicate: int) -> Floats:
    """The error of the share of draws beyond the quantile, times the slope of the quantile function there.

    The slope is taken over two binomial standard errors to either side. Where draws tie at the quantile, the
    share beyond it says nothing of the design, and the binomial error stands.
    """
    count, (before, quantile, after) = draws.shape[-1], quantiles
    binomial = math.sqrt(around[1] * (1 - around[1]) / count)
    slope = (after - before) / (around[2] - around[0])
    if replicate == 1:
        return slope * binomial
    of_share = np.maximum(share_error(draws <= quantile[..., None], replicate), min(binomial, 1 / count))
    return slope * np.where((before == quantile) | (after == quantile), binomial, of_share)


def simultaneous_band(paths: Floats, *, confidence: float) -> Floats:
    """`SIMULTANEOUS` of (cell, year, draw) as (cell, year, statistic): a band that holds whole paths.

    The edges are the k-th draws from either end in every year, with the largest k for which `confidence` of
    the paths stay inside the band of the other paths. The coverage is the share that does; it falls short of
    `confidence` only where the draws are too few, and the band is then their whole range.
    """
    ends = _tail_draws(confidence, paths.shape[-1]) + 2
    return np.array(
        [_simultaneous(cell, OrderStatistics(cell, np.empty(0), ends).values, confidence) for cell in paths]
    )


def _tail_draws(confidence: float, count: int) -> int:
    return math.floor((count - 1) * (1 - confidence) / 2)


def _simultaneous(paths: Floats, ordered: Floats, confidence: float) -> Floats:
    """`ordered` (year, rank) need hold only the ends of each year's order."""
    count = paths.shape[-1]
    low, high = 0, _tail_draws(confidence, count)
    suspects = paths.compress(_leave(paths, ordered, high), axis=-1)
    while low < high:
        middle = (low + high + 1) // 2
        leaving = _leave(suspects, ordered, middle)
        if leaving.sum() <= (1 - confidence) * count:
            low = middle
        else:  # no other path leaves a wider band
            high, suspects = middle - 1, suspects.compress(leaving, axis=-1)
    coverage = 1 - _leave(suspects, ordered, low).sum() / count
    return np.column_stack([ordered[:, low], ordered[:, -1 - low], np.full(len(ordered), coverage)])


def _leave(paths: Floats, ordered: Floats, rank: int) -> NDArray[np.bool_]:
    """Whether each path leaves the band of this rank that the other paths form."""
    inner = min(rank + 1, ordered.shape[-1] - 1)
    return np.logical_or.reduce((paths < ordered[:, inner, None]) | (paths > ordered[:, -1 - inner, None]))
