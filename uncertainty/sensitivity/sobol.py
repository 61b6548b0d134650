"""Sobol' indices from the runs A, B, and A with each factor from B."""

import numpy as np

from uncertainty.arrays import Floats
from uncertainty.core.cells import ratio, without_rounding
from uncertainty.sensitivity.bootstrap import Bootstrap

INDICES = ("first_order", "total_order")


def sobol_indices(runs: Floats, *, bootstrap: Bootstrap) -> Floats:
    """(cell, 2 + factor, draw) to (cell, `INDICES`, factor, estimate and interval). A constant has indices of 0.

    With d = f(A with the factor from B) - f(A), and the mean m and variance V over A and B, the first-order index
    is mean((f(B) - m) d) / V, and the total index is mean(d²) / 2V: the estimators of `scipy.stats.sobol_indices`.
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
