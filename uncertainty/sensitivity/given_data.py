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
    """Twice the ranks of (row, draw) less their mean, which are whole numbers, and the draws in rising order.

    Ties share their mean rank.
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
    """For each measure, what any of the inputs reaches in one run of twenty though none has an effect."""
    freedom, risk = _classes(draws) - 1, 0.05 / inputs
    correlation = -special.ndtri(risk / 2) / math.sqrt(draws - 1)
    return float(correlation), float((special.chdtri(freedom, risk) - freedom) / (draws - _classes(draws)))


def _classes(draws: int) -> int:
    return max(2, round(math.sqrt(draws) / 2))


class GivenDataEstimator:
    """The inputs (input, draw), sorted into classes of equal size; a tie is never split."""

    def __init__(self, inputs: Floats) -> None:
        (count, draws), classes = inputs.shape, _classes(inputs.shape[-1])
        self.ranks, order = centred_ranks(inputs)
        self.squares = np.einsum("id,id->i", self.ranks, self.ranks)
        rows = ((self.ranks + draws) * classes / (2 * draws)).astype(np.int64) + classes * np.arange(count)[:, None]
        self.sizes = np.bincount(rows.ravel(), minlength=count * classes).reshape(count, classes)
        members = (np.ones(order.size), order.ravel(), np.r_[0, self.sizes.cumsum()])
        self.members = sparse.csr_array(members, shape=(count * classes, draws))

    def measures(self, outputs: Floats) -> Floats:
        """(cell, draw) to (cell, `MEASURES`, input); 0 for a constant."""
        outputs = without_rounding(outputs)
        parts = np.array_split(outputs, math.ceil(len(outputs) / _CELLS_AT_ONCE))
        return np.stack([self._spearman(outputs), np.concatenate([self._first_order(part) for part in parts])], axis=1)

    def _spearman(self, outputs: Floats) -> Floats:
        ranks, _ = centred_ranks(outputs)
        scale = np.sqrt(np.outer((ranks**2).sum(axis=1), self.squares))
        return ratio(ranks @ self.ranks.T, scale)  # whole numbers, so exact in any order

    def _first_order(self, outputs: Floats) -> Floats:
        """The share of the variance between the classes, less what chance gives: 1 - within / total variance."""
        centred = outputs - outputs.mean(axis=1, keepdims=True)
        draws, total = centred.shape[1], (centred**2).sum(axis=1)
        sums = (self.members @ np.ascontiguousarray(centred.T)).T.reshape(len(centred), *self.sizes.shape)
        between = ratio(sums**2, self.sizes.astype(float)).sum(axis=-1)
        used = np.count_nonzero(self.sizes, axis=1)
        chance = (used - 1) * (total[:, None] - between) / (draws - used)
        return ratio(between - chance, total[:, None])
