"""Gather trees into kinds: sets with nearly the same slopes, so that a draw needs one exp for each set."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from kernels.biomass import TreeGroupArrays
from uncertainty.arrays import Floats, Indices
from uncertainty.forest.estimation.deviations import AlternativeValues, TreeValues


class TreeGroups(NamedTuple):
    """The kinds of some totals."""

    total: Indices
    share: Floats  # of the nominal total
    slopes: sparse.csr_array  # (kind, shift)
    # For each total, its shares' sum: 1, and more with alternatives. The kernel adds each kind's departure to it.
    share_sum: Floats


def group_trees(values: TreeValues, weight: Floats, column: Indices, shape: tuple[int, int]) -> TreeGroups:
    """The kinds of the totals Σ weight · values, by each tree's `column`; `shape` is (columns, shifts)."""
    columns, deviations = shape
    nominal, share_sum = np.bincount(column, values.nominal * weight, columns), np.ones(columns)
    totals, shares, slopes = [], [], []
    for trees, own, central in values.alternatives or [AlternativeValues(slice(None), values, central=True)]:
        amount, width = own.nominal * weight[trees], int(np.max(own.size_class, initial=0)) + 1
        key = column[trees] * width + own.size_class
        sums = np.bincount(key, amount, columns * width)
        kept = (sums > 0) & np.repeat(nominal > 0, width)
        keys = np.flatnonzero(kept)
        means = np.zeros((len(keys) + 1, deviations))  # a spare row takes the trees without a kind
        if any(np.ndim(row) or np.ndim(slope) for row, slope in own.sensitivities):
            place = np.where(kept, np.cumsum(kept) - 1, len(keys))[key]
            relative = amount / np.append(sums[keys], 1.0)[place]
        for row, slope in own.sensitivities:
            if np.ndim(row):
                means += np.bincount(place * deviations + row, relative * slope, means.size).reshape(means.shape)
            else:
                means[:, row] += np.bincount(place, relative * slope, len(means)) if np.ndim(slope) else slope
        totals.append(keys // width)
        shares.append(sums[keys] / nominal[keys // width])
        slopes.append(means[:-1])
        if not central:
            share_sum += np.bincount(totals[-1], shares[-1], columns)
    return TreeGroups(
        np.concatenate(totals), np.concatenate(shares), sparse.csr_array(np.concatenate(slopes)), share_sum
    )


def for_kernel(parts: Sequence[TreeGroups]) -> TreeGroupArrays:
    """The kinds of all parts in one table."""
    table = sparse.vstack([part.slopes for part in parts], format="csr")
    return TreeGroupArrays(
        np.concatenate([part.total for part in parts]),
        np.concatenate([part.share for part in parts]),
        table.indptr.astype(np.int64),
        table.indices.astype(np.int64),
        table.data,
    )
