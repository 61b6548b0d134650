"""The forest's growth tree by tree, from the last survey on."""

from dataclasses import dataclass

import numpy as np

from kernels.lanes import WIDTH, Singles, aligned_zeros
from kernels.linear import added
from kernels.plot_arrays import LEAST_KEY, Cohorts, Room, Settings, Sums, World
from kernels.single_tree import grow_plots
from uncertainty.models.forest.flows import FlowLayout
from uncertainty.models.forest.growth import Growth, Start
from uncertainty.models.forest.single_tree.management import Management
from uncertainty.models.forest.single_tree.plot_weights import PlotWeights
from uncertainty.models.forest.single_tree.rates import EXTREME, Rates, in_future
from uncertainty.models.forest.single_tree.routing import DETAILS, Routing
from uncertainty.models.forest.single_tree.stands import reporting_groups
from uncertainty.models.protocol import Labels, Output, report_progress
from uncertainty.sampling.distributions import Choice, Floats, probability
from uncertainty.sampling.parameter import Parameter, Values

CHANCE = "tree_chance"
_PLOTS_AT_ONCE = 512


@dataclass(frozen=True)
class RandomKey(Choice):
    """The choice of one among millions of streams of random events. Its point value stands for expected values."""

    weights: tuple[float, ...] = (1.0,)

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, LEAST_KEY + 1

    def transform(self, scores: Floats) -> Floats:
        return LEAST_KEY + probability(scores)

    def __str__(self) -> str:
        return "a key for random deaths, fellings and recruits"


@dataclass(frozen=True)
class SingleTreeGrowth:
    """The cohorts of every forest plot, and what moves them."""

    cohorts: Cohorts
    settings: Settings
    rates: Rates
    weights: PlotWeights
    routing: Routing
    unchanged: Management  # that of `[projection]`
    scenarios: dict[str, Management]
    own_parameters: list[Parameter]
    stochastic: bool
    per_hectare: bool
    limits: tuple[str, ...] = (EXTREME, "share of stems to be felled above 1")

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
            "scenario": list(self.scenarios),
            "reporting_group": reporting_groups(),
            "year": years,
        }
        return [
            Output(name, coords, unit + "/ha" * self.per_hectare + yearly, f"{meaning} by reporting group", "detail")
            for name, (unit, yearly, meaning) in DETAILS.items()
        ]

    def grow(self, values: Values, start: Start, years: int) -> Growth:
        """The flows of so many years in each scenario, a tile of draws at a time."""
        draws, scenarios = start.stocks.shape[-1], len(self.scenarios)
        flows, reference = np.empty((self.layout.rows, scenarios, years, draws)), np.empty((self.layout.rows, draws))
        details = np.empty((len(DETAILS), scenarios, len(reporting_groups()), years, draws))
        truncated = np.zeros((len(self.limits), draws), dtype=bool)
        turn = self.settings.turn_years
        pace = WIDTH / (turn + scenarios * years) / len(self.weights.area_ha)  # the draws that a plot's year is worth
        for first in range(0, draws, WIDTH):
            tile = np.s_[..., first : first + WIDTH]
            own, begin = {p.name: values[p.name][tile] for p in self.parameters}, Start(*(part[tile] for part in start))
            past, level, truncated[0][tile] = self.rates.draw(own, begin)
            # One whole turn, in which every plot is cut once, and without the luck of single trees.
            world = world_of(past, self.unchanged.draw(level)[0], own, np.zeros(WIDTH))
            reference[tile] = added(self._run(self.unchanged, world, own, begin, turn, pace)[0].swapaxes(0, 1)) / turn
            own["ingrowth_rate"] = own["ingrowth_rate"] * own["future_ingrowth"]
            for number, management in enumerate(self.scenarios.values()):
                rules, above_one = management.draw(level, own["future_removal"])
                truncated[1][tile] |= above_one
                world = world_of(in_future(past, own), rules, own, own[CHANCE] if self.stochastic else np.zeros(WIDTH))
                flows[:, number][tile], details[:, number][tile] = self._run(management, world, own, begin, years, pace)
        return Growth(flows, reference, list(truncated), dict(zip(DETAILS, details[..., :-1, :], strict=True)))

    def _run(
        self, management: Management, world: World, values: Values, start: Start, years: int, pace: float
    ) -> tuple[Floats, Floats]:
        plots, members, errors = management.plots, management.members, self.weights.errors(values, start.key_errors)
        room, sums = Room.fitting(plots, members, self.settings), Sums.zeros(years, self.settings)
        for first in range(0, len(plots.regime), _PLOTS_AT_ONCE):
            weights = self.weights.draw(errors, slice(first, first + _PLOTS_AT_ONCE))
            grow_plots(first, weights, plots, members, self.cohorts, self.settings, world, room, sums)
            report_progress(pace * years * len(weights))
        return self.routing.flows(sums, start, values["litter_turnover"])


def world_of(coefficients: Floats, rules: Floats, values: Values, key: Floats) -> World:
    """A tile of draws as the kernel takes it."""
    drawn = np.stack([values["basal_area_cap_factor"], values["ingrowth_rate"], key])
    return World(*map(in_singles, (coefficients, rules, drawn)))


def in_singles(tile: Floats) -> Singles:
    """A tile in single precision."""
    array = aligned_zeros(tile.shape[:-1], np.float32)
    array[...] = tile
    return array
