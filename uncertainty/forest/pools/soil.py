"""Litter and soil, by a version of Yasso or held constant. Stems stay in dead wood."""

import functools
from dataclasses import dataclass

import numpy as np

from kernels.simd.linear import ordered_sum
from uncertainty.arrays import Flags, Floats
from uncertainty.core.choice import WeightedChoice
from uncertainty.forest.defaults import FOREST_DEFAULTS
from uncertainty.forest.pools.climate import ClimateZone
from uncertainty.forest.pools.linear_pools import (
    WHOLE_POOL,
    Outcome,
    PoolInflow,
    PoolSet,
    PoolTrajectory,
    run_chosen_model,
)
from uncertainty.forest.pools.yasso import Yasso
from uncertainty.forest.pools.yasso05 import Yasso05
from uncertainty.sampling.parameter import Parameter, Values
from uncertainty.study.schema import Study

_TITLES = {
    "yasso05": "Yasso (Liski et al. 2005)",
    "yasso07": "Yasso07",
    "yasso15": "Yasso15",
    "yasso20": "Yasso20",
    "constant": "the assumption of a constant stock",
}
_CONSTANT_AT = "yasso15"  # the steady state that a constant soil keeps if no stock is given
_NO_HUMUS = "given soil stock below the steady state of litter alone"


@dataclass(frozen=True)
class Soil:
    """The study's soil models in its climate."""

    choice: WeightedChoice
    versions: dict[str, Yasso | Yasso05]
    zones: list[ClimateZone]
    parameters: list[Parameter]
    limits: tuple[str, ...]

    @classmethod
    def for_study(cls, study: Study, zones: list[ClimateZone]) -> "Soil":
        """With only the versions that a draw can need."""
        section = study.soil
        choice, given = (
            WeightedChoice("soil_choice", "soil_choice", section.weights, WHOLE_POOL),
            section.initial_t_c_per_ha,
        )
        has_stock = given is not None or section.stocks is not None
        names = [_CONSTANT_AT if name == "constant" and not has_stock else name for name in choice.weights]
        versions = {
            name: Yasso05.for_study(study, zones) if name == "yasso05" else Yasso.for_study(name, study)
            for name in names
            if name != "constant"
        }
        parameters = [*(p for version in versions.values() for p in version.parameters), *choice.parameters]
        if given is not None:
            parameters.append(FOREST_DEFAULTS.positive("soil_stock", "initial_stocks", "the whole forest", mean=given))
        return cls(choice, versions, zones, parameters, (_NO_HUMUS,) if has_stock and versions else ())

    @property
    def in_words(self) -> str:
        """Its models, for the methods paragraph."""
        return self.choice.in_words(_TITLES)

    def run(
        self, values: Values, pool_inflow: PoolInflow, given: Floats | None, ahead: Values | None = None
    ) -> Outcome:
        """The course under litter by size and chemistry, from the steady state or a `given` stock (part, draw).

        `ahead` replaces `values` from the first year on.
        """
        stock = None if given is None else ordered_sum(given)
        return run_chosen_model(self.choice, values, lambda name: self._run(name, values, pool_inflow, stock, ahead))

    def _run(
        self, name: str, values: Values, pool_inflow: PoolInflow, given: Floats | None, ahead: Values | None
    ) -> Outcome:
        _, scenarios, years, draws = pool_inflow.inflow.shape
        limited = np.zeros(draws, dtype=bool)
        if name == "constant":
            if given is None:
                given = ordered_sum(
                    ordered_sum(pools.opening) for pools in self._sets(_CONSTANT_AT, values, pool_inflow)
                )
            return PoolTrajectory.constant(given, ordered_sum(pool_inflow.inflow)), limited
        sets, course = self._sets(name, values, pool_inflow, ahead), PoolTrajectory.empty(scenarios, years, draws)
        if given is not None:
            limited = _open_with(given, sets)
        for pools in sets:
            pools.add_to(course)
        return course, limited

    def _sets(self, name: str, values: Values, pool_inflow: PoolInflow, ahead: Values | None = None) -> list[PoolSet]:
        version = self.versions[name]
        feeds = [pool_inflow.of(litter.rows) for litter in version.litters]
        later = [functools.partial(version.rates, ahead, number) if ahead else None for number in range(len(feeds))]
        return [
            PoolSet(functools.partial(version.rates, values, number), litter.entry, feeds[number], zone, later[number])
            for zone in self.zones
            for number, litter in enumerate(version.litters)
        ]


def _open_with(stock: Floats, sets: list[PoolSet]) -> Flags:
    """Put what `stock` has more or less than the steady state into the slowest humus, where it invents the least
    change. Returns the draws in which that is not enough, and the other pools are scaled down."""
    fast, humus = (
        ordered_sum(ordered_sum(pools.opening[:-1]) for pools in sets),
        np.stack([pools.opening[-1] for pools in sets]),
    )
    shares = np.where(ordered_sum(humus) > 0, humus, 1.0)
    for pools, share in zip(sets, shares / ordered_sum(shares), strict=True):
        pools.opening = pools.opening * (np.minimum(stock, fast) / np.where(fast > 0, fast, 1.0))
        pools.opening[-1] = np.maximum(stock - fast, 0.0) * share
    return stock < fast
