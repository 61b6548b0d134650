"""Tree biomass under drawn coefficients and factors."""

from typing import NamedTuple

import numpy as np

from kernels.simd.lanes import Floats, Integers, add_to, aligned_zeros, broadcast, load, store, tiles
from kernels.simd.options import kernel_in_place
from kernels.simd.vector_math import exp


class TreeGroupArrays(NamedTuple):
    """Trees, or sets of like trees, with the slopes of their ln mass as a sparse matrix in CSR form."""

    total: Integers  # the total that each belongs to
    share: Floats  # its share of that total at the point values
    first_term: Integers
    deviation: Integers
    slope: Floats


def relative_totals(kinds: TreeGroupArrays, deviations: Floats, ratio: Floats) -> None:
    """Add Σ share · (exp(Σ slope · shift) − 1) to each total's `ratio`; shifts (shift, draw), ratio (total, draw)."""
    _relative_totals(kinds, deviations, ratio, aligned_zeros((len(deviations),), np.float64))


@kernel_in_place
def _relative_totals(kinds: TreeGroupArrays, deviations: Floats, ratio: Floats, tile: Floats) -> None:
    total, share, first_term, deviation, slope = kinds
    for lane in tiles(deviations):
        for row in range(len(deviations)):
            store(tile, (row, 0), load(deviations, (row, lane)))
        for kind in range(len(total)):
            exponent = broadcast(0.0)
            for term in range(first_term[kind], first_term[kind + 1]):
                exponent += slope[np.uint64(term)] * load(tile, (deviation[np.uint64(term)], 0))
            add_to(ratio, (total[kind], lane), share[kind] * (exp(exponent) - 1.0))
