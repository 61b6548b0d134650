"""Arithmetic on series of draws. Sums keep a fixed order; NumPy's own change it when there is one draw."""

from collections.abc import Iterable

import numpy as np

from uncertainty.sampling.distributions import Floats


def added(rows: Iterable[Floats]) -> Floats:
    """The sum of one or more arrays, as a new array."""
    first, *others = rows
    total = first + others[0] if others else first.copy()
    for row in others[1:]:
        total += row
    return total


def averaged(rows: Floats) -> Floats:
    """The mean over the first axis."""
    return added(rows) / len(rows)


def quotient(part: Floats, whole: Floats) -> Floats:
    """part / whole, or 0 where the whole is not positive."""
    return np.divide(part, whole, out=np.zeros(np.broadcast_shapes(part.shape, whole.shape)), where=whole > 0)
