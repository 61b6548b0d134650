"""What dead wood and soil share: a steady state, and years of stepping."""

from typing import NamedTuple

import numpy as np

from kernels.lanes import padded
from kernels.pools import step_pools
from uncertainty.sampling.distributions import Floats


class PoolCourse(NamedTuple):
    """t C, each (scenario, year, draw); `stock` has one year more, for the end of the last."""

    stock: Floats
    emitted: Floats

    @classmethod
    def empty(cls, scenarios: int, years: int, draws: int) -> "PoolCourse":
        """A course to which sets of pools are added."""
        return cls(np.zeros((scenarios, years + 1, draws)), np.zeros((scenarios, years, draws)))

    def add(self, rates: Floats, entry: Floats, inflow: Floats, opening: Floats) -> None:
        """Step one set of pools from `opening` (pool, draw) in every scenario; see `step_pools`."""
        state = np.repeat(opening[None], len(self.stock), axis=0)
        step_pools(padded(rates), np.ascontiguousarray(entry), padded(inflow), padded(state), self.stock, self.emitted)


def steady_state(rates: Floats, inflow: Floats) -> Floats:
    """x* = −M⁻¹ b for M (pool, pool, draw) and b (pool, draw).

    No pool passes on more than it loses, so elimination needs no pivots and treats every draw alike.
    """
    system = np.concatenate([-rates, inflow[:, None]], axis=1)
    for pivot in range(len(system)):
        row = system[pivot] / system[pivot, pivot]
        system -= system[:, pivot, None] * row
        system[pivot] = row
    return system[:, -1]
