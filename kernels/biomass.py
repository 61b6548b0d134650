"""Tree biomass under drawn coefficients and factors."""

from typing import NamedTuple

import numpy as np

from kernels.simd.lanes import Floats, Integers, add_to, aligned_zeros, broadcast, load, store, tiles
from kernels.simd.options import kernel_in_place
from kernels.simd.vector_math import exp


class TreeGroupArrays(NamedTuple):
    """Trees, or groups of like trees, with the slopes of their ln mass as a sparse matrix in CSR form."""

    total: Integers  # the total that each belongs to
    share: Floats  # its share of that total at the point values
    first_term: Integers
    deviation: Integers
    slope: Floats


def relative_totals(tree_groups: TreeGroupArrays, deviations: Floats, ratio: Floats) -> None:
    """Add the relative change of each biomass total under drawn parameters to `ratio` (total, draw).

        ratio += Σ over tree groups of share · (exp(Σ slope · deviation) − 1)

    `deviations` (parameter, draw) are the parameters' distances from their point values. The result has no unit.
    """
    _relative_totals(tree_groups, deviations, ratio, aligned_zeros((len(deviations),), np.float64))


@kernel_in_place
def _relative_totals(tree_groups: TreeGroupArrays, deviations: Floats, ratio: Floats, tile: Floats) -> None:
    total, share, first_term, deviation, slope = tree_groups
    for lane in tiles(deviations):
        for row in range(len(deviations)):
            store(tile, (row, 0), load(deviations, (row, lane)))
        for tree_group in range(len(total)):
            exponent = broadcast(0.0)
            for term in range(first_term[tree_group], first_term[tree_group + 1]):
                exponent += slope[np.uint64(term)] * load(tile, (deviation[np.uint64(term)], 0))
            add_to(ratio, (total[tree_group], lane), share[tree_group] * (exp(exponent) - 1.0))
