"""A matrix times the draws. BLAS would do it, but its rounding depends on how many draws it is given."""

from collections.abc import Iterable

import numpy as np

from kernels.lanes import WIDTH, Floats, load, padded, spread, store, tiles
from kernels.options import kernel


@kernel
def _multiply(matrix: Floats, values: Floats, product: Floats) -> None:
    rows, columns = matrix.shape
    tile = np.empty((columns, WIDTH))
    for lane in tiles(values):
        for column in range(columns):
            store(tile, (column, 0), load(values, (column, lane)))
        for row in range(0, rows, 2):  # two rows share each load
            other = min(row + 1, rows - 1)
            first, second = spread(0.0), spread(0.0)
            for column in range(columns):
                value = load(tile, (column, 0))
                first += matrix[row, column] * value
                second += matrix[other, column] * value
            store(product, (row, lane), first)
            store(product, (other, lane), second)


def multiply(matrix: Floats, values: Floats) -> Floats:
    """`matrix` (..., k) times `values` (k, draw), each draw summed in the same order."""
    lanes = padded(values)
    rows = int(np.prod(matrix.shape[:-1]))
    flat = np.require(matrix.reshape(rows, len(lanes)), dtype=np.float64, requirements=["C", "W"])
    product = np.empty((rows, lanes.shape[-1]))
    _multiply(flat, lanes, product)
    return product.reshape(*matrix.shape[:-1], lanes.shape[-1])[..., : values.shape[-1]]


def added(rows: Iterable[Floats]) -> Floats:
    """The sum of one or more arrays, as a new array; NumPy's own sum changes its order when there is one draw."""
    first, *others = rows
    total = first + others[0] if others else first.copy()
    for row in others[1:]:
        total += row
    return total
