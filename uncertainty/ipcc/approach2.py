"""IPCC Approach 2, Monte Carlo simulation: the statistics of Table 3.3 that join two years or two categories."""

import numpy as np

from uncertainty.arrays import Floats
from uncertainty.core.cells import pieces
from uncertainty.summary.quantiles import interval_limits

STATISTICS = (
    "covariance_with_total",
    "covariance_of_years",
    *("change_lower", "change_upper", "trend_lower_pct", "trend_upper_pct"),
)


def category_statistics(emissions: Floats, total: Floats, *, confidence: float, compiled: bool = False) -> Floats:
    """Compute the covariances of each category, and the uncertainty intervals of its change and its trend.

    `emissions` is (category, period, draw), with the base year C before the latest year D. `total` (draw,) is the sum
    of all categories in the latest year. The result is (category, statistic), in the order of `STATISTICS`:

        cov(D, total) and cov(C, D), in the squared unit of the emissions
        the limits of the change D − C, in the unit of the emissions
        the limits of the trend 100 (D − C) / C, in percent; NaN if C is zero in any draw

    Both years come from the same draw (IPCC 2006, Vol. 1, Table 3.3). With one period only the first statistic is
    returned. `compiled` is passed to `OrderStatistics`.
    """
    centred = _centred(total)
    return np.concatenate([_statistics(some, centred, confidence, compiled) for some in pieces(emissions)])


def _statistics(emissions: Floats, total: Floats, confidence: float, compiled: bool) -> Floats:
    latest, degrees = _centred(emissions[:, -1]), max(1, emissions.shape[-1] - 1)
    columns = [np.einsum("cd,d->c", latest, total) / degrees]
    if emissions.shape[1] > 1:
        base, change = emissions[:, 0], emissions[:, 1] - emissions[:, 0]
        columns += [
            np.einsum("cd,cd->c", latest, _centred(base)) / degrees,
            *interval_limits(change, confidence, compiled=compiled),
        ]
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            trend = np.divide(change, base, out=change)
        defined = np.isfinite(trend).all(axis=-1)
        trend[~defined] = 0
        columns += [
            np.where(defined, 100 * edge, np.nan) for edge in interval_limits(trend, confidence, compiled=compiled)
        ]
    return np.column_stack(columns)


def _centred(draws: Floats) -> Floats:
    offsets = draws - draws[..., :1]  # a constant becomes exactly 0
    offsets -= offsets.mean(axis=-1, keepdims=True)
    return offsets
