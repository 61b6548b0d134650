"""Matrix products and sums in a fixed order. The rounding of BLAS depends on how many draws it is given."""

import math
from collections.abc import Iterable

import numpy as np

from kernels.simd.lanes import Floats, Lanes, aligned_zeros, broadcast, load, padded, store, tiles
from kernels.simd.options import kernel_in_place, step


@step
def three_sums(weights: Floats, first: int, last: int, values: Floats) -> tuple[Lanes, Lanes, Lanes]:
    """Σ weights[row, k] · values[k] for three rows from `first` on, of which those beyond `last` repeat it.

    They share each load of `values` (k, lane), and need not wait for each other.
    """
    one, two, three = np.uint64(first), np.uint64(min(first + 1, last)), np.uint64(min(first + 2, last))
    a = b = c = broadcast(0.0)
    for k in range(len(values)):
        value = load(values, (k, 0))
        a, b, c = a + weights[one, k] * value, b + weights[two, k] * value, c + weights[three, k] * value
    return a, b, c


@kernel_in_place
def _ordered_matmul(matrix: Floats, values: Floats, product: Floats, tile: Floats) -> None:
    last = len(matrix) - 1
    for lane in tiles(values):
        for column in range(len(tile)):
            store(tile, (column, 0), load(values, (column, lane)))
        for row in range(0, last + 1, 3):
            a, b, c = three_sums(matrix, row, last, tile)
            store(product, (row, lane), a)
            store(product, (min(row + 1, last), lane), b)
            store(product, (min(row + 2, last), lane), c)


def ordered_matmul(matrix: Floats, values: Floats) -> Floats:
    """Multiply `matrix` (..., k) by `values` (k, draw), summing every draw in the same order."""
    lanes = padded(values)
    rows = math.prod(matrix.shape[:-1])
    flat = np.require(matrix.reshape(rows, len(lanes)), dtype=np.float64, requirements=["C", "W"])
    product = np.empty((rows, lanes.shape[-1]))
    _ordered_matmul(flat, lanes, product, aligned_zeros((len(lanes),), np.float64))
    return product.reshape(*matrix.shape[:-1], lanes.shape[-1])[..., : values.shape[-1]]


def ordered_sum(rows: Iterable[Floats]) -> Floats:
    """Add one or more arrays in order into a new array; NumPy's sum changes its order if there is one draw."""
    first, *others = rows
    total = first + others[0] if others else first.copy()
    for row in others[1:]:
        total += row
    return total
