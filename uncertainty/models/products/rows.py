"""Arithmetic on series of draws."""

import numpy as np

from kernels.linear import added
from uncertainty.sampling.distributions import Floats


def averaged(rows: Floats) -> Floats:
    """The mean over the first axis."""
    return added(rows) / len(rows)


def quotient(part: Floats, whole: Floats) -> Floats:
    """part / whole, or 0 where the whole is not positive."""
    return np.divide(part, whole, out=np.zeros(np.broadcast_shapes(part.shape, whole.shape)), where=whole > 0)
