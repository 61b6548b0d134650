"""The forest's growth tree by tree, from the last survey on."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from kernels.simd.lanes import WIDTH
from kernels.simd.linear import ordered_sum
from kernels.single_tree.plot_arrays import Cohorts, DrawParameters, KernelSettings
from kernels.single_tree.scenario_arrays import DisturbanceInputs
from uncertainty.arrays import Flags, Floats, Indices, Labels
from uncertainty.core.model import Output
from uncertainty.forest.disturbances import BEYOND_RATES
from uncertainty.forest.flows import FlowLayout
from uncertainty.forest.growth import GrowthResult, InitialState
from uncertainty.forest.scenarios import Scenarios
from uncertainty.forest.single_tree.disturbances import beyond_default_shares, burn, disturbance_inputs, in_singles
from uncertainty.forest.single_tree.fluxes import DETAILS, FluxAllocation
from uncertainty.forest.single_tree.harvest_targets import PlotBatch
from uncertainty.forest.single_tree.plot_weights import PlotWeights
from uncertainty.forest.single_tree.rates import EXTREME, Rates, in_future
from uncertainty.forest.single_tree.schedule import ManagementSchedule
from uncertainty.forest.single_tree.stands import reporting_groups
from uncertainty.forest.single_tree.tile_run import TileRun
from uncertainty.sampling.parameter import Parameter, Values

CHANCE = "tree_chance"
ABOVE_ONE = "share of stems to be felled above 1"
BEYOND_TARGET = "clear felling beyond the harvest that was asked for"


class _Past(NamedTuple):
    """What a tile's scenarios share."""

    values: Values
    start: InitialState
    errors: Floats  # that decide the plots' weights
    volume_ratio: Floats  # the outputs' m³ over the kernel's


class _Outcome(NamedTuple):
    """Of a scenario in a tile; each array is (..., year, draw)."""

    flows: Floats
    details: Floats
    shortfall: Floats
    burnt: Floats
    truncated: dict[str, Flags]


@dataclass(frozen=True)
class SingleTreeGrowth:
    """The cohorts of every forest plot, and what moves them."""

    cohorts: Cohorts
    settings: KernelSettings
    rates: Rates
    weights: PlotWeights
    routing: FluxAllocation
    species: Indices
    unchanged: ManagementSchedule  # one turn under the management of `[projection]`
    scenarios: Scenarios
    regimens: list[ManagementSchedule]  # of each scenario
    batches: list[list[PlotBatch]]
    own_parameters: list[Parameter]
    stochastic: bool
    per_hectare: bool

    @property
    def limits(self) -> list[str]:
        """What it may have to truncate."""
        clears = any(
            np.isfinite(own.management.plots.felling_age).any() for own in self.regimens if own.parts[0].has_targets
        )
        return [EXTREME, ABOVE_ONE] + [BEYOND_TARGET] * clears + [BEYOND_RATES] * bool(self.scenarios.disturbances)

    @property
    def layout(self) -> FlowLayout:
        """The rows of its flows."""
        return self.routing.layout

    @property
    def parameters(self) -> list[Parameter]:
        """Those of the plots' weights, the rates and the years ahead."""
        return [self.weights.error.parameter, self.rates.error.parameter, *self.own_parameters]

    def outputs(self, years: range) -> list[Output]:
        """The trees by reporting group."""
        coords: dict[str, Labels] = {
            "scenario": self.scenarios.names,
            "reporting_group": reporting_groups(),
            "year": years,
        }
        return [
            Output(name, coords, unit + "/ha" * self.per_hectare + yearly, f"{meaning} by reporting group", "detail")
            for name, (unit, yearly, meaning) in DETAILS.items()
        ]

    def grow(self, values: Values, start: InitialState, years: int) -> GrowthResult:
        """The flows of so many years in each scenario, a tile of draws at a time."""
        draws, scenarios = start.stocks.shape[-1], len(self.regimens)
        flows, reference = np.empty((self.layout.rows, scenarios, years, draws)), np.empty((self.layout.rows, draws))
        details = np.empty((len(DETAILS), scenarios, len(reporting_groups()), years, draws))
        shortfall, burnt = np.empty((2, scenarios, years, draws))
        truncated = {limit: np.zeros(draws, dtype=bool) for limit in self.limits}
        pace = WIDTH / sum(regimen.plot_years for regimen in (self.unchanged, *self.regimens))
        for first in range(0, draws, WIDTH):
            tile = np.s_[..., first : first + WIDTH]
            own, begin = (
                {name: value[tile] for name, value in values.items()},
                InitialState(*(part[tile] for part in start)),
            )
            reference[tile], past = self._past(own, begin, pace)
            for number in range(scenarios):
                outcome = self._scenario(number, past, pace)
                flows[:, number][tile], details[:, number][tile] = outcome.flows, outcome.details
                shortfall[number][tile], burnt[number][tile] = outcome.shortfall, outcome.burnt
                for limit in truncated.keys() & outcome.truncated.keys():
                    truncated[limit][tile] |= outcome.truncated[limit]
        return GrowthResult(
            flows,
            reference,
            list(truncated.values()),
            dict(zip(DETAILS, details[..., :-1, :], strict=True)),
            shortfall if self.scenarios.has_targets else None,
            burnt if self.scenarios.disturbances else None,
        )

    def _past(self, values: Values, start: InitialState, pace: float) -> tuple[Floats, _Past]:
        """The mean flows of a whole turn, in which every plot is cut once, without luck or disturbance."""
        (coefficients, level, _), turn, zero = self.rates.draw(values, start), self.settings.turn_years, np.zeros(WIDTH)
        world = draw_parameters(coefficients, self.unchanged.management.draw(level), values, zero)
        errors, threats = self.weights.errors(values, start.key_errors), DisturbanceInputs.none(turn, len(self.species))
        sums = self._run(self.unchanged, world, threats, errors, 1.0, zero).totals([], zero, pace)[0]
        flows = self.routing.flows(sums, start, values["litter_turnover"])[0]
        return ordered_sum(flows.swapaxes(0, 1)) / turn, _Past(
            values, start, errors, self.routing.ratios(sums, start)[1]
        )

    def _scenario(self, number: int, past: _Past, pace: float) -> _Outcome:
        regimen, values, start = self.regimens[number], self.scenarios.resolved[number].values(past.values), past.start
        (coefficients, level, extreme), years, zero = self.rates.draw(values, start), len(regimen.rule), np.zeros(WIDTH)
        rules, ingrowth = regimen.management.draw(level), values["ingrowth_rate"] * values["future_ingrowth"]
        key = values[CHANCE] if self.stochastic else zero
        world = draw_parameters(in_future(coefficients, values), rules, values | {"ingrowth_rate": ingrowth}, key)
        truncated = {EXTREME: extreme, ABOVE_ONE: regimen.above_one(rules, values["future_removal"])}
        threats, events = DisturbanceInputs.none(years, len(self.species)), None
        if disturbances := self.scenarios.disturbances:
            events = disturbances.events(values)
            threats = disturbance_inputs(disturbances, self.species, events, disturbances.expected(past.values))
            truncated[BEYOND_RATES] = beyond_default_shares(threats, rules, self.settings.turn_years)
        run = self._run(
            regimen, world, threats, past.errors, values["future_removal"], events.salvage if events else zero
        )
        sums, scorched, missing = run.totals(self.batches[number], past.volume_ratio, pace)
        truncated[BEYOND_TARGET] = (missing[:-1] < 0).any(axis=(0, 1))
        shortfall = ordered_sum(np.maximum(missing, 0).swapaxes(0, 1)) * past.volume_ratio
        burnt = np.zeros((years, WIDTH))
        if events:
            burnt = ordered_sum(burn(sums, scorched, events.burnt) * self.routing.ratios(sums, start)[0][0, :, None])
        return _Outcome(*self.routing.flows(sums, start, values["litter_turnover"]), shortfall, burnt, truncated)

    def _run(
        self,
        regimen: ManagementSchedule,
        world: DrawParameters,
        threats: DisturbanceInputs,
        errors: Floats,
        removal: Floats | float,
        salvage: Floats,
    ) -> TileRun:
        forest = (regimen.management.plots, regimen.management.members, self.cohorts, self.settings)
        return TileRun(regimen, forest, world, threats, partial(self.weights.draw, errors), removal, salvage)


def draw_parameters(coefficients: Floats, rules: Floats, values: Values, key: Floats) -> DrawParameters:
    """A tile of draws as the kernel takes it."""
    drawn = np.stack([values["basal_area_cap_factor"], values["ingrowth_rate"], key])
    return DrawParameters(*map(in_singles, (coefficients, rules, drawn)))
