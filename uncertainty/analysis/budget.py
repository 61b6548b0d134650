"""The error budget: what each factor does alone, what is left to interaction, and what would help."""

import numpy as np

from uncertainty.analysis.bands import band_edges
from uncertainty.analysis.cells import ROUNDING, ratio
from uncertainty.analysis.monte_carlo_error import mean_error
from uncertainty.sampling.distributions import Floats

COLUMNS = ("lower", "upper", "sd", "share", "share_mc_error", "narrowed_width", "narrowed_sd")


def error_budget(runs: Floats, *, scales: Floats, confidence: float) -> Floats:
    """The variants of `OneAtATime`, (cell, variant, draw), with its `scales`, to (cell, factor + 1, `COLUMNS`).

    A factor's row has its band and sd alone, its share of the variance, and the width and sd of the whole with half
    its error, relative to the present ones. The last row has the band of all, the share of the interaction, and the
    width and sd with twice the plots.

    The factors' own deviations are independent, so their covariances in the draws are chance. Every variance of a
    whole is cleared of them: that takes most of the noise out, and leaves an additive model without interaction.
    """
    return np.stack([_one_cell(cell, scales, confidence) for cell in runs])


def _one_cell(runs: Floats, scales: Floats, confidence: float) -> Floats:
    factors, draws = scales.shape[1], runs.shape[-1]
    lower, upper = band_edges(runs, confidence)
    centred = runs - runs[:, :1]
    centred -= centred.mean(axis=-1, keepdims=True)
    own, squares = centred[:factors], centred**2
    variance = squares.mean(axis=-1)
    table = np.zeros((factors + 1, len(COLUMNS)))
    table[:, 0], table[:, 1], table[:, 5:] = lower[: factors + 1], upper[: factors + 1], 1
    if variance[factors] <= (ROUNDING * runs[factors, 0]) ** 2:
        return table
    table[:, 2] = np.sqrt(variance[: factors + 1] * draws / (draws - 1))
    of_all = squares[:factors].sum(axis=0)
    total = squares[factors] - own.sum(axis=0) ** 2 + of_all
    sums = np.einsum("vf,fd->vd", scales, own)
    narrowed = variance[factors + 1 :] - (sums**2).mean(axis=-1) + (scales**2 * variance[:factors]).sum(axis=-1)
    if total.mean() <= variance[factors] / 4 or narrowed.min() < 0:  # chance swamps the variance; leave it in
        total, narrowed = squares[factors], variance[factors + 1 :]
    parts = np.vstack([squares[:factors], total - of_all])
    table[:, 3] = parts.mean(axis=-1) / total.mean()
    table[:, 4] = mean_error(parts - table[:, 3, None] * total, 1) / total.mean()
    widths = upper[factors:] - lower[factors:]
    table[: len(scales), 5] = ratio(widths[1:], widths[0], 1.0)
    table[: len(scales), 6] = np.sqrt(narrowed / total.mean())
    return table
