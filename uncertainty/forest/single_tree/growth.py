"""The forest's growth tree by tree, from the last survey on."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from kernels.simd.lanes import WIDTH, to_single_precision
from kernels.simd.linear import ordered_sum
from kernels.single_tree.plot_arrays import Cohorts, DrawParameters, KernelSettings
from kernels.single_tree.scenario_arrays import DisturbanceInputs
from uncertainty.arrays import Flags, Floats, Indices, Labels
from uncertainty.core.model import Output
from uncertainty.forest.disturbances import BEYOND_RATES
from uncertainty.forest.flows import FlowLayout
from uncertainty.forest.future_rates import FutureRates
from uncertainty.forest.growth import GrowthResult, InitialState
from uncertainty.forest.scenarios import Scenarios
from uncertainty.forest.single_tree.disturbances import beyond_default_shares, burn, disturbance_inputs
from uncertainty.forest.single_tree.fluxes import DETAILS, FluxAllocation
from uncertainty.forest.single_tree.harvest_targets import PlotBatch
from uncertainty.forest.single_tree.plot_weights import PlotWeights
from uncertainty.forest.single_tree.rates import EXTREME, Rates, in_future
from uncertainty.forest.single_tree.schedule import ManagementSchedule
from uncertainty.forest.single_tree.stands import reporting_groups
from uncertainty.forest.single_tree.tile_run import TileRun
from uncertainty.forest.single_tree.traits import without_crowns
from uncertainty.sampling.parameter import Parameter, Values

RANDOM_KEY = "tree_chance"
ABOVE_ONE = "share of stems to be felled above 1"
BEYOND_TARGET = "clear felling beyond the harvest that was asked for"


class _SharedInputs(NamedTuple):
    """The inputs that all scenarios of a tile of draws share."""

    values: Values
    start: InitialState
    errors: Floats  # the sampling errors that decide the plots' weights
    volume_ratio: Floats  # the outputs' m³ over the kernel's


class _ScenarioResult(NamedTuple):
    """The result of one scenario for one tile; the flows and amounts are (..., year, draw)."""

    flows: Floats
    details: Floats
    shortfall: Floats
    burnt: Floats
    truncated: dict[str, Flags]


@dataclass(frozen=True)
class SingleTreeGrowth:
    """The single-tree growth model of a study: the cohorts of every forest plot, their rates and management."""

    cohorts: Cohorts
    settings: KernelSettings
    rates: Rates
    weights: PlotWeights
    allocation: FluxAllocation
    species: Indices
    unchanged: ManagementSchedule  # one cutting cycle under the management of `[projection]`
    scenarios: Scenarios
    schedules: list[ManagementSchedule]  # of each scenario
    batches: list[list[PlotBatch]]
    own_parameters: list[Parameter]
    future: FutureRates
    stochastic: bool
    per_hectare: bool

    @property
    def limits(self) -> list[str]:
        """The names of the limits at which a draw may be truncated."""
        clears = any(
            np.isfinite(own.management.plots.felling_age).any() for own in self.schedules if own.parts[0].has_targets
        )
        limits = [EXTREME, ABOVE_ONE]
        if clears:
            limits.append(BEYOND_TARGET)
        if self.scenarios.disturbances:
            limits.append(BEYOND_RATES)
        return limits

    @property
    def layout(self) -> FlowLayout:
        """The layout of the rows of the flows."""
        return self.allocation.layout

    @property
    def parameters(self) -> list[Parameter]:
        """The uncertain parameters of the plot weights, the rates and the future conditions."""
        return [self.weights.error.parameter, self.rates.error.parameter, *self.own_parameters]

    def outputs(self, years: range) -> list[Output]:
        """Declare the outputs by reporting group."""
        coords: dict[str, Labels] = {
            "scenario": self.scenarios.names,
            "reporting_group": reporting_groups(),
            "year": years,
        }
        per_area = "/ha" if self.per_hectare else ""
        return [
            Output(name, coords, unit + per_area + yearly, f"{meaning} by reporting group", "detail")
            for name, (unit, yearly, meaning) in DETAILS.items()
        ]

    def as_whole_trees(self) -> "SingleTreeGrowth":
        """Return the same dynamics with flows that do not divide a tree."""
        settings = self.settings._replace(traits=without_crowns(self.settings.traits))
        return replace(self, settings=settings, allocation=replace(self.allocation, stump_share=0.0))

    def grow(self, values: Values, start: InitialState, years: int) -> GrowthResult:
        """Project every scenario through so many years, one tile of draws at a time."""
        draws, scenarios = start.stocks.shape[-1], len(self.schedules)
        flows, reference = np.empty((self.layout.rows, scenarios, years, draws)), np.empty((self.layout.rows, draws))
        details = np.empty((len(DETAILS), scenarios, len(reporting_groups()), years, draws))
        shortfall, burnt = np.empty((2, scenarios, years, draws))
        truncated = {limit: np.zeros(draws, dtype=bool) for limit in self.limits}
        draws_per_plot_year = WIDTH / sum(schedule.plot_years for schedule in (self.unchanged, *self.schedules))
        for first in range(0, draws, WIDTH):
            tile = np.s_[..., first : first + WIDTH]
            own, begin = (
                {name: value[tile] for name, value in values.items()},
                InitialState(*(part[tile] for part in start)),
            )
            reference[tile], shared = self._reference_run(own, begin, draws_per_plot_year)
            for number in range(scenarios):
                result = self._scenario(number, shared, draws_per_plot_year)
                flows[:, number][tile], details[:, number][tile] = result.flows, result.details
                shortfall[number][tile], burnt[number][tile] = result.shortfall, result.burnt
                for limit in truncated.keys() & result.truncated.keys():
                    truncated[limit][tile] |= result.truncated[limit]
        return GrowthResult(
            flows,
            reference,
            list(truncated.values()),
            dict(zip(DETAILS, details[..., :-1, :], strict=True)),
            shortfall if self.scenarios.has_targets else None,
            burnt if self.scenarios.disturbances else None,
        )

    def _reference_run(
        self, values: Values, start: InitialState, draws_per_plot_year: float
    ) -> tuple[Floats, _SharedInputs]:
        """Return the mean yearly flows under current management, and the scenarios' shared inputs.

        The run lasts one cutting cycle, in which every plot is cut once. It has expected values and no disturbances.
        """
        (coefficients, level, _), cycle_years, zero = (
            self.rates.draw(values, start),
            self.settings.cycle_years,
            np.zeros(WIDTH),
        )
        tile_parameters = draw_parameters(coefficients, self.unchanged.management.draw(level), values, zero)
        errors, agents = (
            self.weights.errors(values, start.key_errors),
            DisturbanceInputs.none(cycle_years, len(self.species)),
        )
        sums = self._run(self.unchanged, tile_parameters, agents, errors, 1.0, zero).totals(
            [], zero, draws_per_plot_year
        )[0]
        flows = self.allocation.flows(sums, start, values["litter_turnover"])[0]
        return ordered_sum(flows.swapaxes(0, 1)) / cycle_years, _SharedInputs(
            values, start, errors, self.allocation.ratios(sums, start)[1]
        )

    def _scenario(self, number: int, shared: _SharedInputs, draws_per_plot_year: float) -> _ScenarioResult:
        schedule, values, start = (
            self.schedules[number],
            self.future.as_constants(self.scenarios.resolved[number].values(shared.values)),
            shared.start,
        )
        (coefficients, level, extreme), years, zero = (
            self.rates.draw(values, start),
            len(schedule.rule),
            np.zeros(WIDTH),
        )
        rules, ingrowth = schedule.management.draw(level), values["ingrowth_rate"] * values["future_ingrowth"]
        key = values[RANDOM_KEY] if self.stochastic else zero
        tile_parameters = draw_parameters(
            in_future(coefficients, values), rules, values | {"ingrowth_rate": ingrowth}, key
        )
        truncated = {EXTREME: extreme, ABOVE_ONE: schedule.above_one(rules, values["future_removal"])}
        agents, events = DisturbanceInputs.none(years, len(self.species)), None
        if disturbances := self.scenarios.disturbances:
            events = disturbances.events(values)
            agents = disturbance_inputs(disturbances, self.species, events, disturbances.expected(shared.values))
            truncated[BEYOND_RATES] = beyond_default_shares(agents, rules, self.settings.cycle_years)
        run = self._run(
            schedule,
            tile_parameters,
            agents,
            shared.errors,
            values["future_removal"],
            events.salvage if events else zero,
        )
        sums, scorched, missing = run.totals(self.batches[number], shared.volume_ratio, draws_per_plot_year)
        truncated[BEYOND_TARGET] = (missing[:-1] < 0).any(axis=(0, 1))
        shortfall = ordered_sum(np.maximum(missing, 0).swapaxes(0, 1)) * shared.volume_ratio
        burnt = np.zeros((years, WIDTH))
        if events:
            burnt = ordered_sum(burn(sums, scorched, events.burnt) * self.allocation.ratios(sums, start)[0][0, :, None])
        return _ScenarioResult(
            *self.allocation.flows(sums, start, values["litter_turnover"]), shortfall, burnt, truncated
        )

    def _run(
        self,
        schedule: ManagementSchedule,
        tile_parameters: DrawParameters,
        agents: DisturbanceInputs,
        errors: Floats,
        removal: Floats | float,
        salvage: Floats,
    ) -> TileRun:
        forest = (schedule.management.plots, schedule.management.plot_species, self.cohorts, self.settings)
        return TileRun(schedule, forest, tile_parameters, agents, partial(self.weights.draw, errors), removal, salvage)


def draw_parameters(coefficients: Floats, rules: Floats, values: Values, key: Floats) -> DrawParameters:
    """Convert one tile's coefficients, harvest rules and random keys to the kernel's arrays."""
    drawn = np.stack([values["basal_area_cap_factor"], values["ingrowth_rate"], key])
    return DrawParameters(*map(to_single_precision, (coefficients, rules, drawn)))
