"""What dead wood and soil share: a steady state, and years of stepping."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from kernels.pools.linear_pools import step_pools
from kernels.simd.lanes import padded
from kernels.simd.linear import ordered_matmul
from uncertainty.arrays import Flags, Floats
from uncertainty.core.choice import WeightedChoice
from uncertainty.forest.pools.climate import Climate, ClimateZone
from uncertainty.sampling.parameter import Values

Rates: TypeAlias = Callable[[Climate], Floats]
"""M (to, from, draw) in a climate."""

WHOLE_POOL = "the whole pool, in all years and scenarios"  # shares the choice of a decay model


class PoolInflow(NamedTuple):
    """What a pool receives, in t C a year."""

    inflow: Floats  # (input, scenario, year, draw)
    past: Floats  # (input, draw): that of the steady state

    def of(self, inputs: slice | list[int]) -> "PoolInflow":
        """Only these inputs."""
        return PoolInflow(self.inflow[inputs], self.past[inputs])


class PoolTrajectory(NamedTuple):
    """t C, each (scenario, year, draw); `stock` has one year more, for the end of the last."""

    stock: Floats
    emitted: Floats

    @classmethod
    def empty(cls, scenarios: int, years: int, draws: int) -> "PoolTrajectory":
        """A course to which sets of pools are added."""
        return cls(np.zeros((scenarios, years + 1, draws)), np.zeros((scenarios, years, draws)))

    @classmethod
    def constant(cls, stock: Floats, inflow: Floats) -> "PoolTrajectory":
        """A pool that keeps its `stock` (draw,) and so emits all its `inflow` (scenario, year, draw)."""
        scenarios, years, draws = inflow.shape
        return cls(np.broadcast_to(stock, (scenarios, years + 1, draws)), inflow)


class PoolSet:
    """Pools that pass carbon among themselves, in one zone. `opening` (pool, draw) is at first their steady state."""

    def __init__(
        self, rates: Rates, entry: Floats, pool_inflow: PoolInflow, zone: ClimateZone, ahead: Rates | None = None
    ) -> None:
        """`entry` (pool, input) splits the feed; see `step_pools`. `ahead` replaces `rates` in the years ahead."""
        self._rates, self._past_rates, self._zone, self._as_before = ahead or rates, rates(zone.past), zone, not ahead
        self._entry, self._inflow = np.ascontiguousarray(entry * zone.share), pool_inflow.inflow
        self.opening = steady_state(self._past_rates, ordered_matmul(self._entry, pool_inflow.past))

    def add_to(self, course: PoolTrajectory) -> None:
        """Step through the zone's spells in every scenario. The draws fill whole tiles."""
        state, periods = padded(np.repeat(self.opening[None], len(course.stock), axis=0)), self._zone.periods
        for years, climate in periods:
            rates = padded(self._past_rates if self._as_before and climate == self._zone.past else self._rates(climate))
            if len(periods) == 1:
                step_pools(rates, self._entry, padded(self._inflow), state, *course)
                continue
            part = PoolTrajectory.empty(*course.emitted[:, years].shape)
            step_pools(rates, self._entry, padded(self._inflow[:, :, years]), state, *part)
            counted = min(years.start, 1)  # a later spell opens with the stock that the one before has closed with
            course.stock[:, years.start + counted : years.stop + 1] += part.stock[:, counted:]
            course.emitted[:, years] += part.emitted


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


Outcome: TypeAlias = tuple[PoolTrajectory, Flags]
"""A pool's trajectory, and for each draw whether a limit was applied."""


def run_chosen_model(choice: WeightedChoice, values: Values, run_model: Callable[[str], Outcome]) -> Outcome:
    """Give each draw the outcome of the decay model that it picked. `run_model` takes the name of a model."""

    def arrays(number: int) -> dict[str, Floats]:
        trajectory, limited = run_model(list(choice.weights)[number])
        return {**trajectory._asdict(), "limited": limited}

    results = choice.select(values, arrays)
    return PoolTrajectory(results["stock"], results["emitted"]), results["limited"]
