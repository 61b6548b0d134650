"""Group trees that respond almost alike to the parameters, so that a draw needs one exp per group and not per tree."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from kernels.biomass import TreeGroupArrays
from uncertainty.arrays import Floats, Indices
from uncertainty.forest.estimation.deviations import AlternativeValues, TreeValues


class TreeGroups(NamedTuple):
    """Groups of trees. Each group belongs to one total, and has the mean slopes of its trees."""

    total: Indices
    share: Floats  # of the nominal total
    slopes: sparse.csr_array  # (group, deviation)
    # For each total, the sum of its shares: 1, or more with alternatives. The kernel adds each group's change to it.
    share_sum: Floats


def group_trees(values: TreeValues, weight: Floats, column: Indices, shape: tuple[int, int]) -> TreeGroups:
    """Group the trees of the totals Σ weight · value by total, alternative equation and size class.

        total in a draw / nominal total = Σ share · exp(Σ slope · deviation), summed over the groups of the total

    A group's slope is the mean of its trees' slopes, weighted by weight · value. That is exact for factors, and has an
    error of second order for coefficients. `column` is the total of each tree, and `shape` is the number of totals and
    the number of rows of the deviations.
    """
    columns, deviations = shape
    nominal, share_sum = np.bincount(column, values.nominal * weight, columns), np.ones(columns)
    totals, shares, slopes = [], [], []
    for trees, own, central in values.alternatives or [AlternativeValues(slice(None), values, central=True)]:
        amount, width = own.nominal * weight[trees], int(np.max(own.size_class, initial=0)) + 1
        key = column[trees] * width + own.size_class
        sums = np.bincount(key, amount, columns * width)
        kept = (sums > 0) & np.repeat(nominal > 0, width)
        keys = np.flatnonzero(kept)
        means = np.zeros((len(keys) + 1, deviations))  # a spare row takes the trees without a group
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
    """Join the groups of all parts into the arrays that the kernel takes."""
    table = sparse.vstack([part.slopes for part in parts], format="csr")
    return TreeGroupArrays(
        np.concatenate([part.total for part in parts]),
        np.concatenate([part.share for part in parts]),
        table.indptr.astype(np.int64),
        table.indices.astype(np.int64),
        table.data,
    )
