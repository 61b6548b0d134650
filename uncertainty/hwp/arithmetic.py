"""Arithmetic on series of draws."""

import numpy as np

from kernels.simd.linear import ordered_sum
from uncertainty.arrays import Floats


def averaged(rows: Floats) -> Floats:
    """The mean over the first axis."""
    return ordered_sum(rows) / len(rows)


def quotient(part: Floats, whole: Floats) -> Floats:
    """part / whole, or 0 where the whole is not positive."""
    return np.divide(part, whole, out=np.zeros(np.broadcast_shapes(part.shape, whole.shape)), where=whole > 0)
