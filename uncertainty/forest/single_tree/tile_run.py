"""All plots through the years of one scenario, for one tile of draws."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kernels.simd.lanes import WIDTH
from kernels.single_tree.plot_arrays import (
    Cohorts,
    DrawParameters,
    KernelSettings,
    PlotArrays,
    PlotSpecies,
    PlotSums,
    Workspace,
)
from kernels.single_tree.projection import FROM_THE_START, grow_plots
from kernels.single_tree.scenario_arrays import DisturbanceInputs, HarvestRules, ScenarioSums
from uncertainty.arrays import Floats, Indices
from uncertainty.core.model import OWN_THREADS, report_progress
from uncertainty.forest.single_tree.disturbances import salvage
from uncertainty.forest.single_tree.harvest_targets import HarvestTargets, PlotBatch
from uncertainty.forest.single_tree.schedule import ManagementSchedule, ManagementUnit

PLOTS_AT_ONCE = 1024


class TileTotals(NamedTuple):
    """Of some plots, with the salvage among the felled."""

    sums: PlotSums
    scorched: Floats  # see `ScenarioSums`
    plots: int


@dataclass(frozen=True)
class TileRun:
    """The plots are summed in fixed pieces and those in a fixed order, so the number of threads changes no digit."""

    regimen: ManagementSchedule
    forest: tuple[PlotArrays, PlotSpecies, Cohorts, KernelSettings]
    world: DrawParameters
    threats: DisturbanceInputs
    weights: Callable[[Indices], Floats]  # (plot, lane): the hectares of these plots
    future_removal: Floats | float
    salvage_share: Floats

    def totals(self, batches: list[PlotBatch], volume_ratio: Floats, pace: float) -> tuple[PlotSums, Floats, Floats]:
        """The sums, what fire scorched, and `HarvestTargets.missing`. `pace` is a plot's year in draws."""
        balance = HarvestTargets(self.regimen, self.world, volume_ratio, np.zeros((*self.regimen.amounts.shape, WIDTH)))
        whole = None
        for piece in self._pieces(batches, balance):
            if whole is not None:
                for total, more in zip((*whole.sums, whole.scorched), (*piece.sums, piece.scorched), strict=True):
                    total += more
            whole = whole or piece
            report_progress(pace * piece.plots * len(self.regimen.rule))
        assert whole is not None
        return whole.sums, whole.scorched, balance.missing

    def _pieces(self, batches: list[PlotBatch], balance: HarvestTargets) -> Iterator[TileTotals]:
        for batch in batches:
            yield self._in_step(batch, balance)
        free = [part for part in self.regimen.parts if not part.has_targets]
        pieces = [(p, p.plots[n : n + PLOTS_AT_ONCE]) for p in free for n in range(0, len(p.plots), PLOTS_AT_ONCE)]
        if min(OWN_THREADS.get(), len(pieces)) > 1:
            with ThreadPoolExecutor(OWN_THREADS.get()) as threads:
                yield from threads.map(self._one_by_one, pieces)
        else:
            yield from map(self._one_by_one, pieces)

    def _opened(
        self, part: ManagementUnit
    ) -> tuple[tuple[DrawParameters, HarvestRules, DisturbanceInputs], tuple[PlotSums, ScenarioSums], Floats]:
        future, settings = (self.world, self.regimen.orders(part, self.future_removal), self.threats), self.forest[3]
        books = PlotSums.zeros(len(self.regimen.rule), settings), ScenarioSums.zeros(settings, *future)
        return future, books, self.regimen.salvaged(self.salvage_share)

    def _closed(self, books: tuple[PlotSums, ScenarioSums], salvaged: Floats, plots: int) -> TileTotals:
        sums, accounts = books
        if len(accounts.killed):
            salvage(sums, accounts.killed, self.regimen.rule, salvaged)
        return TileTotals(sums, accounts.scorched, plots)

    def _one_by_one(self, piece: tuple[ManagementUnit, Indices]) -> TileTotals:
        """Each plot runs through all its years."""
        (part, chosen), (plots, members, _, settings) = piece, self.forest
        (future, books, salvaged), weights = self._opened(part), self.weights(chosen) * part.share[chosen, None]
        grow_plots(
            chosen, weights, FROM_THE_START, self.forest, future, Workspace.fitting(plots, members, settings), books
        )
        return self._closed(books, salvaged, len(chosen))

    def _in_step(self, batch: PlotBatch, balance: HarvestTargets) -> TileTotals:
        """Each plot runs from one harvest to the next, so all have grown through a year before any is cut in it."""
        part, (plots, members, _, settings) = self.regimen.parts[0], self.forest
        future, books, salvaged = self._opened(part)
        weights = [self.weights(chosen) * part.share[chosen, None] for chosen in batch.turns]
        rooms = [Workspace.fitting(plots, members, settings, chosen) for chosen in batch.turns]

        def advance(turn: int, since: int) -> None:
            grow_plots(batch.turns[turn], weights[turn], since, self.forest, future, rooms[turn], books)

        for turn in range(settings.turn_years):
            advance(turn, FROM_THE_START)
        for year in range(len(self.regimen.rule)):
            balance.settle(year, batch, books[1], future[1], salvaged)
            advance(year % settings.turn_years, year)
        return self._closed(books, salvaged, sum(map(len, batch.turns)))
