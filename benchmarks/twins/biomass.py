"""Twins of the biomass kernel for real routes, with all that no draw changes made beforehand."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from kernels.biomass import TreeGroupArrays
from kernels.simd.lanes import Floats, Integers
from uncertainty.forest.estimation.tree_groups import TreeGroups

_TREES_AT_ONCE = 256
_LOWEST_SHIFT = -300.0  # NumPy's exp is slow where it underflows


class Batch(NamedTuple):
    """Trees of one total, with dense slopes on only the shifts that they use."""

    total: int
    deviations: Integers
    slopes: Floats
    shares: Floats


def batches(kinds: TreeGroups) -> list[Batch]:
    """A cache's worth of trees in each."""
    found = []
    for total in np.unique(kinds.total).tolist():
        own = np.flatnonzero(kinds.total == total)
        for trees in np.array_split(own, -(-len(own) // _TREES_AT_ONCE)):
            slopes = kinds.slopes[trees]
            used = np.unique(slopes.indices)
            found.append(Batch(total, used, slopes.toarray()[:, used], kinds.share[trees]))
    return found


def relative_totals(trees: list[Batch], deviations: Floats, totals: int) -> Floats:
    """1 + Σ share · (exp(slopes · shifts) − 1)."""
    ratio, scratch = np.ones((totals, deviations.shape[-1])), np.empty((_TREES_AT_ONCE, deviations.shape[-1]))
    deviations = np.maximum(deviations, _LOWEST_SHIFT)
    for total, used, slopes, shares in trees:
        exponents = np.matmul(slopes, deviations[used], out=scratch[: len(slopes)])
        ratio[total] += shares @ np.exp(exponents, out=exponents) - shares.sum()
    return ratio


class Gathered(NamedTuple):
    """The few kinds of a run, which belong to many totals."""

    slopes: Floats  # (kind, shift)
    shares: sparse.csr_array  # (total, kind)
    rest: Floats  # (total, 1): 1 less their sum
    scratch: Floats  # (kind, draw)

    @classmethod
    def of(cls, kinds: TreeGroupArrays, totals: int, deviations: int, draws: int) -> "Gathered":
        """From the kernel's form."""
        count = len(kinds.total)
        slopes = sparse.csr_array((kinds.slope, kinds.deviation, kinds.first_term), shape=(count, deviations))
        shares = sparse.csr_array((kinds.share, (kinds.total, np.arange(count))), shape=(totals, count))
        return cls(slopes.toarray(), shares, 1 - shares.sum(axis=1)[:, None], np.empty((count, draws)))

    def relative_totals(self, deviations: Floats) -> Floats:
        """The same sum, in one product."""
        exponents = np.matmul(self.slopes, np.maximum(deviations, _LOWEST_SHIFT), out=self.scratch)
        return self.shares @ np.exp(exponents, out=exponents) + self.rest
