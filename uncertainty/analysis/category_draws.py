"""What the reporting tables need from the draws beyond each year's own band."""

import numpy as np

from uncertainty.analysis.bands import band_edges
from uncertainty.analysis.propagation import ratio
from uncertainty.sampling.distributions import Floats

STATISTICS = (
    "covariance_with_total",
    "covariance_of_years",
    *("change_lower", "change_upper", "trend_lower_pct", "trend_upper_pct"),
)


def category_statistics(emissions: Floats, total: Floats, *, confidence: float) -> Floats:
    """`STATISTICS` of (category, period, draw) as (category, statistic); of one period, only the first.

    `total` is the sum of all categories in the last period. The trend is 100 (D - C) / C in each draw.
    """
    latest = _centred(emissions[:, -1])
    degrees = max(1, emissions.shape[-1] - 1)
    columns = [(latest * _centred(total)).sum(axis=-1) / degrees]
    if emissions.shape[1] > 1:
        base, change = emissions[:, 0], emissions[:, 1] - emissions[:, 0]
        columns += [(latest * _centred(base)).sum(axis=-1) / degrees, *band_edges(change, confidence)]
        trend = 100 * ratio(change, base)
        defined = np.isfinite(trend).all(axis=-1)
        columns += [np.where(defined, edge, np.nan) for edge in band_edges(trend, confidence)]
    return np.column_stack(columns)


def _centred(draws: Floats) -> Floats:
    offsets = draws - draws[..., :1]  # a constant becomes exactly 0
    return offsets - offsets.mean(axis=-1, keepdims=True)
