"""The projection of all plots through one scenario, for one tile of draws."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kernels.simd.lanes import WIDTH
from kernels.single_tree.plot_arrays import (
    DrawParameters,
    PlotSums,
    Workspace,
)
from kernels.single_tree.projection import FROM_THE_START, ForestArrays, ScenarioInputs, grow_plots
from kernels.single_tree.scenario_arrays import DisturbanceInputs, ScenarioSums
from uncertainty.arrays import Floats, Indices
from uncertainty.core.model import OWN_THREADS, report_progress
from uncertainty.forest.single_tree.disturbances import salvage
from uncertainty.forest.single_tree.harvest_targets import HarvestTargets, PlotBatch
from uncertainty.forest.single_tree.schedule import ManagementSchedule, ManagementUnit

PLOTS_AT_ONCE = 1024


class TileTotals(NamedTuple):
    """The sums over some of the plots. The felled trees include the salvage."""

    sums: PlotSums
    scorched: Floats  # see `ScenarioSums`
    plots: int


@dataclass(frozen=True)
class TileRun:
    """One scenario for one tile. Plots are summed in fixed pieces and order, so threads change no digit."""

    schedule: ManagementSchedule
    forest: ForestArrays
    tile_parameters: DrawParameters
    agents: DisturbanceInputs
    weights: Callable[[Indices], Floats]  # (plot, lane): the hectares of these plots
    future_removal: Floats | float
    salvage_share: Floats

    def totals(
        self, batches: list[PlotBatch], volume_ratio: Floats, draws_per_plot_year: float
    ) -> tuple[PlotSums, Floats, Floats]:
        """Return the sums over all plots, the scorched crowns, and `HarvestTargets.missing`.

        `draws_per_plot_year` converts the work done to draws, for the report of progress.
        """
        targets = HarvestTargets(
            self.schedule, self.tile_parameters, volume_ratio, np.zeros((*self.schedule.amounts.shape, WIDTH))
        )
        whole = None
        for piece in self._partial_totals(batches, targets):
            if whole is not None:
                for total, more in zip((*whole.sums, whole.scorched), (*piece.sums, piece.scorched), strict=True):
                    total += more
            whole = whole or piece
            report_progress(draws_per_plot_year * piece.plots * len(self.schedule.rule))
        assert whole is not None
        return whole.sums, whole.scorched, targets.missing

    def _partial_totals(self, batches: list[PlotBatch], targets: HarvestTargets) -> Iterator[TileTotals]:
        for batch in batches:
            yield self._run_synchronized(batch, targets)
        free = [part for part in self.schedule.parts if not part.has_targets]
        pieces = [(p, p.plots[n : n + PLOTS_AT_ONCE]) for p in free for n in range(0, len(p.plots), PLOTS_AT_ONCE)]
        if min(OWN_THREADS.get(), len(pieces)) > 1:
            with ThreadPoolExecutor(OWN_THREADS.get()) as threads:
                yield from threads.map(self._run_independently, pieces)
        else:
            yield from map(self._run_independently, pieces)

    def _prepare(self, part: ManagementUnit) -> tuple[ScenarioInputs, tuple[PlotSums, ScenarioSums], Floats]:
        *_, settings = self.forest
        scenario_inputs = (self.tile_parameters, self.schedule.harvest_rules(part, self.future_removal), self.agents)
        outputs = PlotSums.zeros(len(self.schedule.rule), settings), ScenarioSums.zeros(settings, *scenario_inputs)
        return scenario_inputs, outputs, self.schedule.salvaged(self.salvage_share)

    def _finish(self, outputs: tuple[PlotSums, ScenarioSums], salvaged: Floats, plots: int) -> TileTotals:
        sums, scenario_sums = outputs
        if len(scenario_sums.killed):
            salvage(sums, scenario_sums.killed, self.schedule.rule, salvaged)
        return TileTotals(sums, scenario_sums.scorched, plots)

    def _run_independently(self, piece: tuple[ManagementUnit, Indices]) -> TileTotals:
        """Project each plot through all its years, one plot after the other."""
        (part, chosen), (plots, plot_species, _, settings) = piece, self.forest
        (scenario_inputs, outputs, salvaged), weights = (
            self._prepare(part),
            self.weights(chosen) * part.share[chosen, None],
        )
        grow_plots(
            chosen,
            weights,
            FROM_THE_START,
            self.forest,
            scenario_inputs,
            Workspace.fitting(plots, plot_species, settings),
            outputs,
        )
        return self._finish(outputs, salvaged, len(chosen))

    def _run_synchronized(self, batch: PlotBatch, targets: HarvestTargets) -> TileTotals:
        """Project each plot from one harvest to the next, so that all have grown before a target is met."""
        part, (plots, plot_species, _, settings) = self.schedule.parts[0], self.forest
        scenario_inputs, outputs, salvaged = self._prepare(part)
        (_, harvest_rules, _), (_, scenario_sums) = scenario_inputs, outputs
        weights = [self.weights(chosen) * part.share[chosen, None] for chosen in batch.plots_by_cycle_year]
        workspaces = [Workspace.fitting(plots, plot_species, settings, chosen) for chosen in batch.plots_by_cycle_year]

        def advance(cycle_year: int, since: int) -> None:
            grow_plots(
                batch.plots_by_cycle_year[cycle_year],
                weights[cycle_year],
                since,
                self.forest,
                scenario_inputs,
                workspaces[cycle_year],
                outputs,
            )

        for cycle_year in range(settings.cycle_years):
            advance(cycle_year, FROM_THE_START)
        for year in range(len(self.schedule.rule)):
            targets.set_factors(year, batch, scenario_sums, harvest_rules, salvaged)
            advance(year % settings.cycle_years, year)
        return self._finish(outputs, salvaged, sum(map(len, batch.plots_by_cycle_year)))
