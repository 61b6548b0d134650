"""Means, spreads and exact quantiles."""

import numpy as np

from uncertainty.sampling.distributions import Floats

PERCENTS = (2.5, 5, 25, 50, 75, 95, 97.5)
STATISTICS = ("mean", "sd", "lower", "upper", *(f"q{percent:g}" for percent in PERCENTS))


def band_statistics(draws: Floats, *, confidence: float) -> Floats:
    """`STATISTICS` of (cell, draw) as (cell, statistic); `lower` and `upper` hold `confidence` between them."""
    ordered = np.sort(draws, axis=-1)
    tail = (1 - confidence) / 2
    quantiles = sorted_quantiles(ordered, np.array([tail, 1 - tail, *(percent / 100 for percent in PERCENTS)]))
    offsets = ordered - ordered[:, :1]  # a constant gets exactly its value and an sd of 0
    sd = offsets.std(axis=-1, ddof=min(1, draws.shape[-1] - 1))
    return np.column_stack([ordered[:, 0] + offsets.mean(axis=-1), sd, quantiles])


def sorted_quantiles(ordered: Floats, probabilities: Floats) -> Floats:
    """Quantiles of sorted draws, linear between neighbours as in `np.quantile`; (..., probability)."""
    position = probabilities * (ordered.shape[-1] - 1)
    below, above = ordered[..., np.floor(position).astype(int)], ordered[..., np.ceil(position).astype(int)]
    return below + (position % 1) * (above - below)
