"""The error budget: what each factor does alone, what is left to interaction, and what would help."""

import numpy as np

from uncertainty.analysis.bands import band_edges
from uncertainty.analysis.cells import ROUNDING, ratio
from uncertainty.analysis.monte_carlo_error import mean_error
from uncertainty.sampling.distributions import Floats

COLUMNS = ("lower", "upper", "sd", "share", "share_mc_error", "narrowed")


def error_budget(runs: Floats, *, factors: int, confidence: float) -> Floats:
    """The variants of `OneAtATime`, (cell, variant, draw), to (cell, factor + 1, `COLUMNS`).

    A factor's row has its band and sd alone, its share of the variance, and the width of the whole band with half
    its error, relative to the present one. The last row has the band of all, the share of the interaction, and the
    width with twice the plots.

    With s the sum of the factors' own deviations and r what the whole has beyond it, the interaction is
    var(r) + 2 cov(r, s). That leaves out the factors' chance covariances, so an additive model has none.
    """
    return np.stack([_one_cell(cell, factors, confidence) for cell in runs])


def _one_cell(runs: Floats, factors: int, confidence: float) -> Floats:
    lower, upper = band_edges(runs, confidence)
    own = runs[: factors + 1] - runs[: factors + 1, :1]
    own -= own.mean(axis=-1, keepdims=True)
    squares = own**2
    variance = squares.mean(axis=-1)
    table = np.zeros((factors + 1, len(COLUMNS)))
    table[:, 0], table[:, 1], table[:, 5] = lower[: factors + 1], upper[: factors + 1], 1
    if variance[-1] <= (ROUNDING * runs[factors, 0]) ** 2:
        return table
    table[:, 2] = np.sqrt(variance * runs.shape[-1] / (runs.shape[-1] - 1))
    whole = squares[-1].copy()
    squares[-1] -= own[:-1].sum(axis=0) ** 2
    if (total := squares.sum(axis=0)).mean() <= variance[-1] / 4:  # the chance covariances swamp the variance
        total, squares[-1] = whole, whole - squares[:-1].sum(axis=0)
    table[:, 3] = squares.mean(axis=-1) / total.mean()
    table[:, 4] = mean_error(squares - table[:, 3, None] * total, 1) / total.mean()
    widths = upper[factors:] - lower[factors:]
    table[: len(widths) - 1, 5] = ratio(widths[1:], widths[0], 1.0)
    return table
