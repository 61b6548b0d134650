"""Sensitivity from the draws of an ordinary run: rank correlations and first-order indices."""

import math

import numpy as np
from scipy import sparse, special

from uncertainty.analysis.cells import ratio, without_rounding
from uncertainty.sampling.distributions import Floats

MEASURES = ("rank_correlation", "first_order")


def centred_ranks(values: Floats) -> Floats:
    """Twice the ranks of (row, draw) less their mean, which are whole numbers; ties share their mean rank."""
    count = values.shape[-1]
    ranks, plain = np.empty(values.shape), np.arange(1.0 - count, count, 2)
    for row, target in zip(values, ranks, strict=True):
        order = np.argsort(row)
        ordered = row[order]
        if (ordered[1:] == ordered[:-1]).any():
            _, first, ties = np.unique(ordered, return_index=True, return_counts=True)
            target[order] = np.repeat(2 * first + ties - count, ties)
        else:
            target[order] = plain
    return ranks


class GivenData:
    """The inputs (input, draw), sorted into classes of equal size; a tie is never split."""

    def __init__(self, inputs: Floats) -> None:
        count, draws = inputs.shape
        self.ranks = centred_ranks(inputs)
        self.classes = max(2, round(math.sqrt(draws) / 2))
        classes = ((self.ranks + draws) * self.classes / (2 * draws)).astype(np.int64)
        rows = (classes + self.classes * np.arange(count)[:, None]).ravel()
        columns = np.tile(np.arange(draws), count)
        self.members = sparse.csr_array((np.ones(rows.size), (rows, columns)), shape=(count * self.classes, draws))
        self.sizes = self.members.sum(axis=1).reshape(count, self.classes)

    def measures(self, outputs: Floats) -> Floats:
        """(cell, draw) to (cell, `MEASURES`, input); 0 for a constant."""
        outputs = without_rounding(outputs)
        return np.stack([self._spearman(outputs), self._first_order(outputs)], axis=1)

    def by_chance(self) -> tuple[float, float]:
        """For each measure, what any of the inputs reaches in one run of twenty though none has an effect."""
        count, draws = self.ranks.shape
        freedom, risk = self.classes - 1, 0.05 / count
        correlation = -special.ndtri(risk / 2) / math.sqrt(draws - 1)
        return float(correlation), float((special.chdtri(freedom, risk) - freedom) / (draws - self.classes))

    def _spearman(self, outputs: Floats) -> Floats:
        ranks = centred_ranks(outputs)
        scale = np.sqrt(np.outer((ranks**2).sum(axis=1), (self.ranks**2).sum(axis=1)))
        return ratio(ranks @ self.ranks.T, scale)  # whole numbers, so exact in any order

    def _first_order(self, outputs: Floats) -> Floats:
        """The share of the variance between the classes, less what chance gives: 1 - within / total variance."""
        centred = outputs - outputs.mean(axis=1, keepdims=True)
        draws, total = centred.shape[1], (centred**2).sum(axis=1)
        sums = (self.members @ np.ascontiguousarray(centred.T)).T.reshape(len(centred), *self.sizes.shape)
        between = ratio(sums**2, self.sizes).sum(axis=-1)
        used = np.count_nonzero(self.sizes, axis=1)
        chance = (used - 1) * (total[:, None] - between) / (draws - used)
        return ratio(between - chance, total[:, None])
