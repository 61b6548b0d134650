"""Dead wood, with one pool for each species group and climate zone.

    dC/dt = inflow − k · C

C is in t C. The first-order decay rate k (1/yr) comes from `decay_models`.
"""

import functools
from dataclasses import dataclass

import numpy as np

from kernels.simd.linear import ordered_sum
from uncertainty.arrays import Floats
from uncertainty.core.choice import WeightedChoice
from uncertainty.errors import Finding
from uncertainty.forest.defaults import FOREST_DEFAULTS
from uncertainty.forest.diameter_classes import DiameterClasses
from uncertainty.forest.pools.climate import Climate, ClimateZone
from uncertainty.forest.pools.decay_models import TITLES, DecayModel, model_errors
from uncertainty.forest.pools.measured.dead_wood import WOODS, wood_of
from uncertainty.forest.pools.yearly_step import (
    WHOLE_POOL,
    PoolInflow,
    PoolResult,
    PoolSet,
    PoolTrajectory,
    run_chosen_model,
)
from uncertainty.forest.species import group_number
from uncertainty.sampling.parameter import Parameter, Values
from uncertainty.study.schema import Study

_JULY_RANGE_C = (10.0, 27.6)  # of the data behind Zell's models (2008, Table 2.4)


@dataclass(frozen=True)
class DeadWood:
    """The dead-wood pools of a study, with its decay models and climate zones."""

    choice: WeightedChoice
    models: dict[str, DecayModel]
    zones: list[ClimateZone]
    groups_of_part: list[list[int]]  # for each part of a given stock, the groups that it is shared among
    parameters: list[Parameter]
    least_rate: float
    limits: tuple[str, ...] = ("dead-wood decay rate raised to its floor",)

    @classmethod
    def for_study(cls, study: Study, classes: DiameterClasses, zones: list[ClimateZone]) -> "DeadWood":
        """Set up the pools of these species groups, and list all uncertain parameters of dead wood."""
        section, floor = study.dead_wood, FOREST_DEFAULTS.value("least_decay_rate")
        choice = WeightedChoice("decay_choice", "decay_choice", section.weights, WHOLE_POOL)
        models = {name: DecayModel.named(name, classes, section.diameter_cm) for name in choice.weights}
        largest = max(zones, key=lambda zone: zone.share)
        parameters = [
            *(p for model in models.values() for p in model.parameters),  # decay_coefficients, decay_effect, decay_rate
            *model_errors(list(models.values()), list(choice.weights.values()), largest.past, floor),  # decay_error
            *choice.parameters,  # decay_choice
        ]
        if (given := section.initial_t_c_per_ha) is not None:
            parameters.append(
                FOREST_DEFAULTS.positive("dead_wood_stock", "initial_stocks", "the whole forest", mean=given)
            )
        woods = [wood_of(group_number(key)) for key in classes.setting("leading_species")]
        groups_of_part = (
            [_groups_of_wood(wood, woods) for wood in WOODS] if section.stocks else [list(range(len(woods)))]
        )
        return cls(choice, models, zones, groups_of_part, parameters, floor)

    @property
    def in_words(self) -> str:
        """The names of the decay models, for the methods section of the report."""
        return self.choice.in_words(TITLES)

    def findings(self) -> list[Finding]:
        """Warn if a July temperature lies outside the data to which a decay model was fitted."""
        (low, high), july = _JULY_RANGE_C, [c.july_temperature_c for zone in self.zones for c in zone.climates]
        if not {"zell-mixed", "zell-covariate"} & set(self.models) or low <= min(july) <= max(july) <= high:
            return []
        message = f"The dead-wood model was fitted to July temperatures of {low:g} to {high:g} °C."
        return [Finding("warning", "extrapolation", message)]

    def run(
        self, values: Values, pool_inflow: PoolInflow, given: Floats | None, future: Values | None = None
    ) -> PoolResult:
        """Project the dead wood under an inflow by species group.

        The pools start from their steady state, or from a `given` stock (part, draw) in t C. Each part of a given stock
        is divided among its species groups and the zones in the proportions of the steady state. `future` replaces
        `values` from the first year on.
        """
        return run_chosen_model(
            self.choice, values, lambda name: self._run(self.models[name], values, pool_inflow, given, future)
        )

    def _run(
        self, model: DecayModel, values: Values, pool_inflow: PoolInflow, given: Floats | None, future: Values | None
    ) -> PoolResult:
        groups, scenarios, years, draws = pool_inflow.inflow.shape
        pasts, periods = {zone.past for zone in self.zones}, {s.climate for zone in self.zones for s in zone.periods}
        linear = {climate: model.rates(values, climate) for climate in (pasts if future else pasts | periods)}
        later = {climate: model.rates(future, climate) for climate in periods} if future else {}

        def rate(rates: dict[Climate, Floats], group: int, climate: Climate) -> Floats:
            return -np.maximum(rates[climate][None, None, group], self.least_rate)

        def pool_set(group: int, zone: ClimateZone) -> PoolSet:
            own, changed = (
                pool_inflow.of(slice(group, group + 1)),
                functools.partial(rate, later, group) if later else None,
            )
            return PoolSet(functools.partial(rate, linear, group), np.ones((1, 1)), own, zone, changed)

        sets = [(group, pool_set(group, zone)) for zone in self.zones for group in range(groups)]
        if given is not None:
            steady, opening = np.stack([pools.opening for _, pools in sets]), np.zeros((len(sets), 1, draws))
            for stock, groups_of_part in zip(given, self.groups_of_part, strict=True):
                own = [number for number, (group, _) in enumerate(sets) if group in groups_of_part]
                shares = np.where(ordered_sum(steady[own]) > 0, steady[own], 1.0)
                opening[own] += shares / ordered_sum(shares) * stock
            for (_, pools), stock in zip(sets, opening, strict=True):
                pools.opening = stock
        trajectory = PoolTrajectory.empty(scenarios, years, draws)
        for _, pools in sets:
            pools.add_to(trajectory)
        every = [*linear.values(), *later.values()]
        return trajectory, np.any([(rates < self.least_rate).any(axis=0) for rates in every], axis=0)


def _groups_of_wood(wood: str, woods: list[str]) -> list[int]:
    """Return the groups that have this kind of wood, or else the same wood type, or else all groups."""
    same = [group for group, own in enumerate(woods) if own == wood]
    same_type = [group for group, own in enumerate(woods) if (own == "conifer") == (wood == "conifer")]
    return same or same_type or list(range(len(woods)))
