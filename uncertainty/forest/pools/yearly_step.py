"""The yearly step, the steady state and the spin-up of Yasso and of dead wood, which are both linear pools.

    dx/dt = M x + b
    x[t + 1] = exp(M) x[t] + M⁻¹ (exp(M) − I) b

x is the carbon of the pools (t C), M their rate matrix (1/yr), and b the inflow (t C/yr), spread evenly over its year.
`yasso`, `yasso05` and `dead_wood` supply M. `kernels.pools.linear_pools.step_pools` does the arithmetic.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from kernels.pools.linear_pools import step_pools
from kernels.simd.lanes import padded
from kernels.simd.linear import ordered_matmul
from uncertainty.arrays import Flags, Floats
from uncertainty.core.choice import WeightedChoice
from uncertainty.forest.pools.climate import Climate, ClimateZone
from uncertainty.forest.pools.collection import Collection
from uncertainty.sampling.parameter import Values

RateMatrixOfClimate: TypeAlias = Callable[[Climate], Floats]
"""M (to, from, draw) in a climate."""

WHOLE_POOL = "the whole pool, in all years and scenarios"  # shares the choice of a decay model


class PoolInflow(NamedTuple):
    """The carbon that enters a pool, in t C/yr."""

    inflow: Floats  # (input, scenario, year, draw)
    past: Floats  # (input, 1 + year, draw): the inflow of the steady state, then of each year of the spin-up
    collection: Collection | None = None  # of dead wood, before it enters the pool

    def of(self, inputs: slice | list[int]) -> "PoolInflow":
        """Select some of the inputs, without any collection."""
        return PoolInflow(self.inflow[inputs], self.past[inputs])

    def in_scenarios(self, numbers: list[int]) -> "PoolInflow":
        """Select some of the scenarios."""
        collection = self.collection and replace(self.collection, felling=self.collection.felling[:, numbers])
        return PoolInflow(self.inflow[:, numbers], self.past, collection)


class PoolTrajectory(NamedTuple):
    """A pool's stock (t C) and emission (t C/yr), each (scenario, year, draw).

    `stock` has one more year, for the end of the last year.
    """

    stock: Floats
    emitted: Floats

    @classmethod
    def empty(cls, scenarios: int, years: int, draws: int) -> "PoolTrajectory":
        """Return a trajectory of zeros, to which sets of pools are added."""
        return cls(np.zeros((scenarios, years + 1, draws)), np.zeros((scenarios, years, draws)))

    @classmethod
    def constant(cls, stock: Floats, inflow: Floats) -> "PoolTrajectory":
        """Return a pool that keeps its `stock` (draw,) and so emits all its `inflow` (scenario, year, draw)."""
        scenarios, years, draws = inflow.shape
        return cls(np.broadcast_to(stock, (scenarios, years + 1, draws)), inflow)


class PoolSet:
    """Pools in one climate zone that pass carbon among themselves.

    `opening` (pool, draw) is the initial stock in t C. It is the end of the spin-up unless the caller replaces it.
    `rate_factors` (pool, draw) multiply the decay rates of the pools in the projection, if the caller sets them.
    """

    def __init__(
        self,
        rates: RateMatrixOfClimate,
        entry: Floats,
        pool_inflow: PoolInflow,
        zone: ClimateZone,
        future: RateMatrixOfClimate | None = None,
    ) -> None:
        """`entry` (pool, input) divides the inflow among the pools; `future` replaces `rates` in the projection."""
        self._rates, self._past_rates, self._zone, self._same_parameters = (
            future or rates,
            rates(zone.past),
            zone,
            not future,
        )
        self._entry, self._inflow = np.ascontiguousarray(entry * zone.share), pool_inflow.inflow
        self.opening = spin_up(self._past_rates, self._entry, pool_inflow.past)
        self.rate_factors: Floats | None = None

    def add_to(self, trajectory: PoolTrajectory) -> None:
        """Step the pools through every year and scenario, and add their stock and emission to `trajectory`.

        The draws must fill whole tiles.
        """
        state, periods = padded(np.repeat(self.opening[None], len(trajectory.stock), axis=0)), self._zone.periods
        for years, climate in periods:
            rates = padded(
                self._past_rates if self._same_parameters and climate == self._zone.past else self._rates(climate)
            )
            if self.rate_factors is not None:
                rates = padded(rates * self.rate_factors)
            if len(periods) == 1:
                step_pools(rates, self._entry, padded(self._inflow), state, *trajectory)
                continue
            part = PoolTrajectory.empty(*trajectory.emitted[:, years].shape)
            step_pools(rates, self._entry, padded(self._inflow[:, :, years]), state, *part)
            counted = min(years.start, 1)  # a later period's first stock is the previous period's last stock
            trajectory.stock[:, years.start + counted : years.stop + 1] += part.stock[:, counted:]
            trajectory.emitted[:, years] += part.emitted


def spin_up(rates: Floats, entry: Floats, past: Floats) -> Floats:
    """Return the pools (pool, draw) in t C after a past inflow (input, 1 + year, draw) in t C/yr.

    They start in the steady state of its first row, and are stepped through the other rows.
    """
    state, years = steady_state(rates, ordered_matmul(entry, past[:, 0])), past.shape[1] - 1
    if not years:
        return state
    stepped = padded(state[None].copy())
    step_pools(padded(rates), entry, padded(past[:, None, 1:]), stepped, *PoolTrajectory.empty(1, years, len(past.T)))
    return stepped[0]


def steady_state(rates: Floats, inflow: Floats) -> Floats:
    """Return the steady state x = −M⁻¹ b in t C, for M (pool, pool, draw) in 1/yr and b (pool, draw) in t C/yr.

    No pool passes on more carbon than it loses, so Gauss-Jordan elimination needs no pivoting.
    """
    system = np.concatenate([-rates, inflow[:, None]], axis=1)
    for pivot in range(len(system)):
        row = system[pivot] / system[pivot, pivot]
        system -= system[:, pivot, None] * row
        system[pivot] = row
    return system[:, -1]


PoolResult: TypeAlias = tuple[PoolTrajectory, Flags]
"""A pool's trajectory, and whether each of its limits was applied (limit, draw)."""


def run_chosen_model(choice: WeightedChoice, values: Values, run_model: Callable[[str], PoolResult]) -> PoolResult:
    """Give each draw the outcome of the decay model that it picked. `run_model` takes the name of a model."""

    def arrays(number: int) -> dict[str, Floats]:
        trajectory, limited = run_model(list(choice.weights)[number])
        return {**trajectory._asdict(), "limited": limited}

    results = choice.select(values, arrays)
    return PoolTrajectory(results["stock"], results["emitted"]), results["limited"]
