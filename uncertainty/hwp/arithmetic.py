"""A mean and a quotient for arrays whose last axis is the draw."""

import numpy as np

from kernels.simd.linear import ordered_sum
from uncertainty.arrays import Floats


def ordered_mean(rows: Floats) -> Floats:
    """Return the mean over the first axis, summed in a fixed order."""
    return ordered_sum(rows) / len(rows)


def divide_or_zero(part: Floats, whole: Floats) -> Floats:
    """Return part / whole, or 0 where the whole is not positive."""
    return np.divide(part, whole, out=np.zeros(np.broadcast_shapes(part.shape, whole.shape)), where=whole > 0)
