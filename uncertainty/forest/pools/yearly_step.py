"""The yearly step and the steady state of Yasso and of dead wood, which are both linear pools.

    dx/dt = M x + b
    x[t + 1] = exp(M) x[t] + M⁻¹ (exp(M) − I) b

x is the carbon of the pools (t C), M their rate matrix (1/yr), and b the inflow (t C/yr), spread evenly over its year.
`yasso`, `yasso05` and `dead_wood` supply M. `kernels.pools.linear_pools.step_pools` does the arithmetic.
"""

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

RateMatrixOfClimate: TypeAlias = Callable[[Climate], Floats]
"""M (to, from, draw) in a climate."""

WHOLE_POOL = "the whole pool, in all years and scenarios"  # shares the choice of a decay model


class PoolInflow(NamedTuple):
    """The carbon that enters a pool, in t C/yr."""

    inflow: Floats  # (input, scenario, year, draw)
    past: Floats  # (input, draw): the inflow of the initial steady state

    def of(self, inputs: slice | list[int]) -> "PoolInflow":
        """Select some of the inputs."""
        return PoolInflow(self.inflow[inputs], self.past[inputs])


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

    `opening` (pool, draw) is the initial stock in t C. It is the steady state unless the caller replaces it.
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
        self.opening = steady_state(self._past_rates, ordered_matmul(self._entry, pool_inflow.past))

    def add_to(self, trajectory: PoolTrajectory) -> None:
        """Step the pools through every year and scenario, and add their stock and emission to `trajectory`.

        The draws must fill whole tiles.
        """
        state, periods = padded(np.repeat(self.opening[None], len(trajectory.stock), axis=0)), self._zone.periods
        for years, climate in periods:
            rates = padded(
                self._past_rates if self._same_parameters and climate == self._zone.past else self._rates(climate)
            )
            if len(periods) == 1:
                step_pools(rates, self._entry, padded(self._inflow), state, *trajectory)
                continue
            part = PoolTrajectory.empty(*trajectory.emitted[:, years].shape)
            step_pools(rates, self._entry, padded(self._inflow[:, :, years]), state, *part)
            counted = min(years.start, 1)  # a later period's first stock is the previous period's last stock
            trajectory.stock[:, years.start + counted : years.stop + 1] += part.stock[:, counted:]
            trajectory.emitted[:, years] += part.emitted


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
"""A pool's trajectory, and for each draw whether a limit was applied."""


def run_chosen_model(choice: WeightedChoice, values: Values, run_model: Callable[[str], PoolResult]) -> PoolResult:
    """Give each draw the outcome of the decay model that it picked. `run_model` takes the name of a model."""

    def arrays(number: int) -> dict[str, Floats]:
        trajectory, limited = run_model(list(choice.weights)[number])
        return {**trajectory._asdict(), "limited": limited}

    results = choice.select(values, arrays)
    return PoolTrajectory(results["stock"], results["emitted"]), results["limited"]
