"""Sobol' indices from the runs A, B, and A with each factor from B."""

import numpy as np

from uncertainty.arrays import Floats
from uncertainty.core.cells import ratio, without_rounding
from uncertainty.sensitivity.bootstrap import Bootstrap

INDICES = ("first_order", "total_order")


def sobol_indices(runs: Floats, *, bootstrap: Bootstrap) -> Floats:
    """Estimate the first-order and total Sobol' indices, with bootstrap confidence intervals.

        d = f(A with the factor from B) − f(A)
        first order = mean((f(B) − m) · d) / V
        total = mean(d²) / (2 V)

    m and V are the mean and the variance over A and B. These are the estimators of Saltelli et al. (2010), as in
    `scipy.stats.sobol_indices`. `runs` is (cell, 2 + factor, draw). The result is (cell, `INDICES`, factor, 3), with
    the estimate and its two limits, as shares of the variance. A constant output has indices of 0.
    """
    return bootstrap.intervals(runs, _terms, _indices)


def _terms(runs: Floats) -> Floats:
    runs = without_rounding(runs)
    first, second = runs[:, :1], runs[:, 1:2]
    change = runs[:, 2:] - first
    moments = [(first + second) / 2, (first**2 + second**2) / 2]
    return np.concatenate([*moments, change, second * change, change**2], axis=1)


def _indices(means: Floats) -> Floats:
    mean, variance = means[:, :1], means[:, 1:2] - means[:, :1] ** 2
    change, product, square = np.split(means[:, 2:], 3, axis=1)
    return ratio(np.stack([product - mean * change, square / 2], axis=1), variance[:, None])
