"""Sums over the first axis in a fixed order; NumPy's own change their order when there is one draw."""

from collections.abc import Iterable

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
