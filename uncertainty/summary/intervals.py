"""Means, standard deviations, quantiles and uncertainty intervals of draws, with their Monte Carlo errors."""

import math

import numpy as np

from uncertainty.arrays import Floats
from uncertainty.core.cells import ROUNDING, pieces, ratio
from uncertainty.summary.monte_carlo_error import mean_error, share_error
from uncertainty.summary.quantiles import OrderStatistics
from uncertainty.summary.simultaneous_band import (
    band_of_paths,
    tail_draws,
)

PERCENTS = (2.5, 5, 25, 50, 75, 95, 97.5)
STATISTICS = (
    *("mean", "sd", "lower", "upper"),
    *(f"q{percent:g}" for percent in PERCENTS),
    *("mean_mc_error", "lower_mc_error", "upper_mc_error", "probability_negative"),
)


def interval_statistics(draws: Floats, *, confidence: float, replicate: int = 1, compiled: bool = False) -> Floats:
    """Compute the `STATISTICS` of `draws` (cell, draw) as (cell, statistic).

    The uncertainty interval runs from the quantile (1 − confidence) / 2 to the quantile (1 + confidence) / 2. All
    statistics but `probability_negative` have the unit of the draws. `replicate` is the number of consecutive draws
    that depend on each other in the design. `compiled` is passed to `OrderStatistics`.
    """
    levels = _levels(confidence, draws.shape[-1])
    return np.concatenate(
        [
            _statistics(some, OrderStatistics(some, levels, compiled=compiled), levels, replicate)
            for some in pieces(draws)
        ]
    )


def path_statistics(paths: Floats, *, confidence: float, replicate: int = 1, compiled: bool = False) -> Floats:
    """Compute the `STATISTICS` and then the `SIMULTANEOUS` band of time series, with a single sort.

    `paths` is (cell, year, draw), and the result is (cell, year, statistic). The options are as in
    `interval_statistics`.
    """
    levels, tables = _levels(confidence, paths.shape[-1]), []
    for some in pieces(paths):
        ordered = OrderStatistics(some, levels, tail_draws(confidence, paths.shape[-1]) + 2, compiled=compiled)
        joint = [band_of_paths(*pair, confidence) for pair in zip(some, ordered.values, strict=True)]
        tables.append(np.concatenate([_statistics(some, ordered, levels, replicate), joint], axis=-1))
    return np.concatenate(tables)


def _levels(confidence: float, count: int) -> Floats:
    """Return the probabilities of the quantiles that are needed: three for each limit, and then `PERCENTS`.

    The three are the limit's probability p and p ± 2 √(p (1 − p) / count).
    """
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


def limit_precision(statistics: Floats) -> Floats:
    """Return 2 · (the larger Monte Carlo error of the two limits) / (upper − lower), which is capped at 1.

    `statistics` is (..., `STATISTICS`), and the result is (...).
    """
    lower, upper, *errors = (
        statistics[..., STATISTICS.index(name)] for name in ("lower", "upper", "lower_mc_error", "upper_mc_error")
    )
    margin = 2 * np.maximum(errors[0], errors[1])
    return np.where(margin > ROUNDING * abs(lower), ratio(margin, np.maximum(upper - lower, margin)), 0.0)


def _quantile_error(draws: Floats, quantiles: Floats, around: Floats, replicate: int) -> Floats:
    """Return the Monte Carlo standard error of a quantile Q(p), in the unit of the draws.

        error = dQ/dp · standard error of the share of draws below Q(p)

    The slope is taken between the outer two of the three `quantiles`, at the probabilities `around`. For independent
    draws, and where draws tie at the quantile, the error of the share is the binomial √(p (1 − p) / n).
    """
    count, (before, quantile, after) = draws.shape[-1], quantiles
    binomial = math.sqrt(around[1] * (1 - around[1]) / count)
    slope = (after - before) / (around[2] - around[0])
    if replicate == 1:
        return slope * binomial
    of_share = np.maximum(share_error(draws <= quantile[..., None], replicate), min(binomial, 1 / count))
    return slope * np.where((before == quantile) | (after == quantile), binomial, of_share)
