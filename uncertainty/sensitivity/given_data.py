"""Sensitivity from the draws of an ordinary run: rank correlations and first-order indices."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, special

from uncertainty.arrays import Floats
from uncertainty.core.cells import ratio, without_rounding

MEASURES = ("rank_correlation", "first_order")

_CELLS_AT_ONCE = 64  # the classes take their draws in any order, so these should lie in the processor's cache


def centred_ranks(values: Floats) -> tuple[Floats, NDArray[np.intp]]:
    """Return twice the centred ranks of `values` (row, draw), and the indices that sort each row.

    The first array is 2 (rank − mean rank), which is always a whole number. Ties share their mean rank.
    """
    count, order = values.shape[-1], np.argsort(values)
    places = order + count * np.arange(len(values))[:, None]
    ordered, ranks = values.take(places), np.empty(values.shape)
    ranks.ravel()[places] = np.arange(1.0 - count, count, 2)
    ranks[ordered[:, 0] == ordered[:, -1]] = 0
    for row in np.flatnonzero((ordered[:, 1:] == ordered[:, :-1]).any(axis=1) & (ordered[:, 0] < ordered[:, -1])):
        _, first, ties = np.unique(ordered[row], return_index=True, return_counts=True)
        ranks[row, order[row]] = np.repeat(2 * first + ties - count, ties)
    return ranks, order


def significance_thresholds(inputs: int, draws: int) -> tuple[float, float]:
    """Return the rank correlation and the first-order index that noise alone exceeds in 5 % of all runs.

    With n draws, k classes and the Bonferroni level α = 0.05 / inputs, they are z(1 − α/2) / √(n − 1) and (χ²(1 − α, k
    − 1) − (k − 1)) / (n − k).
    """
    freedom, risk = _classes(draws) - 1, 0.05 / inputs
    correlation = -special.ndtri(risk / 2) / math.sqrt(draws - 1)
    return float(correlation), float((special.chdtri(freedom, risk) - freedom) / (draws - _classes(draws)))


def _classes(draws: int) -> int:
    return max(2, round(math.sqrt(draws) / 2))


class GivenDataEstimator:
    """An estimator of sensitivity measures from existing draws of the inputs (input, draw).

    The n draws of each input are sorted into about √n / 2 classes of equal size. Tied values stay in one class.
    """

    def __init__(self, inputs: Floats) -> None:
        (count, draws), classes = inputs.shape, _classes(inputs.shape[-1])
        self.ranks, order = centred_ranks(inputs)
        self.squares = np.einsum("id,id->i", self.ranks, self.ranks)
        rows = ((self.ranks + draws) * classes / (2 * draws)).astype(np.int64) + classes * np.arange(count)[:, None]
        self.sizes = np.bincount(rows.ravel(), minlength=count * classes).reshape(count, classes)
        members = (np.ones(order.size), order.ravel(), np.r_[0, self.sizes.cumsum()])
        self.members = sparse.csr_array(members, shape=(count * classes, draws))

    def measures(self, outputs: Floats) -> Floats:
        """Return the `MEASURES` of `outputs` (cell, draw) as (cell, measure, input). A constant output gives 0."""
        outputs = without_rounding(outputs)
        parts = np.array_split(outputs, math.ceil(len(outputs) / _CELLS_AT_ONCE))
        return np.stack([self._spearman(outputs), np.concatenate([self._first_order(part) for part in parts])], axis=1)

    def _spearman(self, outputs: Floats) -> Floats:
        ranks, _ = centred_ranks(outputs)
        scale = np.sqrt(np.outer((ranks**2).sum(axis=1), self.squares))
        return ratio(ranks @ self.ranks.T, scale)  # whole numbers, so exact in any order

    def _first_order(self, outputs: Floats) -> Floats:
        """Estimate the first-order index var(E[Y | X]) / var(Y) by an analysis of variance, as (cell, input).

            S = (SS_between − (k − 1) · SS_within / (n − k)) / SS_total

        SS are the sums of squares for n draws in k classes. The second term removes the bias from sampling noise.
        """
        centred = outputs - outputs.mean(axis=1, keepdims=True)
        draws, total = centred.shape[1], (centred**2).sum(axis=1)
        sums = (self.members @ np.ascontiguousarray(centred.T)).T.reshape(len(centred), *self.sizes.shape)
        between = ratio(sums**2, self.sizes.astype(float)).sum(axis=-1)
        used = np.count_nonzero(self.sizes, axis=1)
        chance = (used - 1) * (total[:, None] - between) / (draws - used)
        return ratio(between - chance, total[:, None])
