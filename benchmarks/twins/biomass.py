"""Twins of the biomass kernel for real equations, with all that no draw changes prepared beforehand."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from kernels.biomass import TreeGroupArrays
from kernels.simd.lanes import Floats, Integers
from uncertainty.forest.estimation.tree_groups import TreeGroups

_TREES_AT_ONCE = 256
_LOWEST_DEVIATION = -300.0  # NumPy's exp is slow where it underflows


class TreeBatch(NamedTuple):
    """Trees of one total, with dense slopes on only the parameter deviations that they use."""

    total: int
    deviations: Integers
    slopes: Floats
    shares: Floats


def batches(tree_groups: TreeGroups) -> list[TreeBatch]:
    """A cache's worth of trees in each."""
    found = []
    for total in np.unique(tree_groups.total).tolist():
        own = np.flatnonzero(tree_groups.total == total)
        for trees in np.array_split(own, -(-len(own) // _TREES_AT_ONCE)):
            slopes = tree_groups.slopes[trees]
            used = np.unique(slopes.indices)
            found.append(TreeBatch(total, used, slopes.toarray()[:, used], tree_groups.share[trees]))
    return found


def relative_totals(trees: list[TreeBatch], deviations: Floats, totals: int) -> Floats:
    """1 + Σ share · (exp(slopes · deviations) − 1)."""
    ratio, scratch = np.ones((totals, deviations.shape[-1])), np.empty((_TREES_AT_ONCE, deviations.shape[-1]))
    deviations = np.maximum(deviations, _LOWEST_DEVIATION)
    for total, used, slopes, shares in trees:
        exponents = np.matmul(slopes, deviations[used], out=scratch[: len(slopes)])
        ratio[total] += shares @ np.exp(exponents, out=exponents) - shares.sum()
    return ratio


class GroupedTrees(NamedTuple):
    """The few tree groups of a run, which belong to many totals."""

    slopes: Floats  # (tree group, deviation)
    shares: sparse.csr_array  # (total, tree group)
    rest: Floats  # (total, 1): 1 minus their sum
    scratch: Floats  # (tree group, draw)

    @classmethod
    def of(cls, tree_groups: TreeGroupArrays, totals: int, deviations: int, draws: int) -> "GroupedTrees":
        """From the kernel's form."""
        count = len(tree_groups.total)
        slopes = sparse.csr_array(
            (tree_groups.slope, tree_groups.deviation, tree_groups.first_term), shape=(count, deviations)
        )
        shares = sparse.csr_array((tree_groups.share, (tree_groups.total, np.arange(count))), shape=(totals, count))
        return cls(slopes.toarray(), shares, 1 - shares.sum(axis=1)[:, None], np.empty((count, draws)))

    def relative_totals(self, deviations: Floats) -> Floats:
        """The same sum, in one product."""
        exponents = np.matmul(self.slopes, np.maximum(deviations, _LOWEST_DEVIATION), out=self.scratch)
        return self.shares @ np.exp(exponents, out=exponents) + self.rest
