"""Harvest targets, which are given as a volume or as a share of the increment.

The factor that meets a target depends on all plots, so the plots pause before each harvest and stay in memory. A large
inventory runs in batches, each a systematic sample of the whole. A batch takes its part of the target, plus the
shortfall of the batches before it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kernels.single_tree.plot_arrays import DrawParameters, slots_needed
from kernels.single_tree.scenario_arrays import (
    CLEARED_M3,
    INCREMENT_M3,
    KILLED_M3,
    ON_SHARES,
    HarvestRules,
    ScenarioSums,
)
from uncertainty.arrays import Floats, Indices
from uncertainty.forest.scenarios import FACTOR, VOLUME
from uncertainty.forest.single_tree.management import shares_by_size
from uncertainty.forest.single_tree.schedule import ManagementSchedule
from uncertainty.forest.single_tree.stands import Stands

SLOTS_IN_MEMORY = 65_000  # 150 MB for a tile, or about 2,500 plots of an angle count
_ENOUGH_PLOTS = 20  # that are due in one of several batches, for it to stand for the others


@dataclass(frozen=True)
class PlotBatch:
    """A set of plots that meet their harvest targets together."""

    plots_by_cycle_year: list[Indices]  # its plots, by the year of their first harvest
    due: Floats  # (year, rule): how many plots with its trees at the start; a mixed one counts once for each species
    share: Floats  # (year, rule): of a volume, by the basal area of those trees


def batches_of(schedule: ManagementSchedule, stands: Stands, area_ha: Floats, cycle_years: int) -> list[PlotBatch]:
    """Divide the managed plots into batches that fit in memory. A scenario without a target has no batches."""
    part, (plots, plot_species) = schedule.parts[0], (schedule.management.plots, schedule.management.plot_species)
    if not part.has_targets:
        return []
    keys = np.stack([stands.basal_area, stands.shares.argmax(axis=1), part.zone, plots.first_harvest_year])
    order = part.plots[np.lexsort(keys[:, part.plots])]
    count = max(-(-int(slots_needed(plots, plot_species)[order].sum()) // SLOTS_IN_MEMORY), 1)
    samples, years = [order[first::count] for first in range(count)], np.arange(len(schedule.rule))

    def of_those_due(values: Floats, sample: Indices) -> Floats:
        by_cycle_year, by_rule = np.zeros((cycle_years, *schedule.rule.shape[1:])), np.zeros(schedule.amounts.shape)
        np.add.at(by_cycle_year, (plots.first_harvest_year[sample], part.zone[sample]), values[sample])
        np.add.at(by_rule, (years[:, None, None], schedule.rule), by_cycle_year[years % cycle_years])
        return by_rule

    basal_area = stands.shares * (stands.basal_area * area_ha * part.share)[:, None]
    held, due = (np.array([of_those_due(each, own) for own in samples]) for each in (basal_area, np.sign(basal_area)))
    shares = np.divide(held, held.sum(axis=0), out=np.full(held.shape, 1 / count), where=held.sum(axis=0) > 0)
    plots_by_cycle_year = [
        [sample[plots.first_harvest_year[sample] == year] for year in range(cycle_years)] for sample in samples
    ]
    return [PlotBatch(*fields) for fields in zip(plots_by_cycle_year, due, shares, strict=True)]


def rules_with_few_plots(schedule: ManagementSchedule, batches: list[PlotBatch]) -> Indices:
    """Return the rules with a target for which, in some year, too few plots of the last batch are due."""
    few = batches[-1].due < (_ENOUGH_PLOTS if len(batches) > 1 else 1)
    return np.flatnonzero((few & (schedule.amounts > 0) & (schedule.rule_types != FACTOR))[:-1].any(axis=0))


@dataclass(frozen=True)
class HarvestTargets:
    """The harvest targets of one tile and their running shortfall, in the kernel's m³."""

    schedule: ManagementSchedule
    tile_parameters: DrawParameters
    volume_ratio: Floats  # the outputs' m³ over the kernel's
    missing: Floats  # (year, rule, lane): asked of the batches so far and not cut; below 0 if they cut more

    @cached_property
    def _shares(self) -> Floats:
        return shares_by_size(self.tile_parameters.rules.astype(np.float64))

    def set_factors(
        self, year: int, batch: PlotBatch, scenario_sums: ScenarioSums, harvest_rules: HarvestRules, salvaged: Floats
    ) -> None:
        """Set the year's factors in `harvest_rules` and its shares in `salvaged` so that the targets are met.

        Clear fellings count first, then salvage, and the shares of thinning and target diameter make up the rest.
        """
        schedule, harvestable = self.schedule, scenario_sums.harvestable[year % len(scenario_sums.harvestable)]
        zone, regime, phase, species, trees = cells = np.nonzero(harvestable.any(axis=-1))
        volumes, rule_of = harvestable[cells], schedule.rule[year, zone, species]
        shares = self._shares[regime, phase, species, trees]
        harvestable[cells] = 0.0
        for rule in np.flatnonzero(schedule.rule_types != FACTOR):
            own, amount = rule_of == rule, schedule.amounts[year, rule]
            increment, killed, cleared = scenario_sums.by_rule[year, rule, [INCREMENT_M3, KILLED_M3, CLEARED_M3]]
            if schedule.rule_types[rule] == VOLUME:
                asked = amount * batch.share[year, rule] / np.where(self.volume_ratio > 0, self.volume_ratio, 1.0)
            else:
                asked = amount * increment
            rest = asked + self.missing[year, rule] - cleared
            salvage = np.clip(rest, 0, salvaged[year, rule] * killed)
            salvaged[year, rule] = salvage / np.where(killed > 0, killed, 1.0)
            factor, self.missing[year, rule] = solve_harvest_factor(rest - salvage, volumes[own], shares[own])
            harvest_rules.factors[year, rule, ON_SHARES] = factor


def solve_harvest_factor(wanted: Floats, volumes: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """Return the factor f with Σ volume · min(f · share, 1) = wanted, and the shortfall in m³.

    `wanted` is (draw,); `volumes` and `shares` are (cell, draw). The sum is concave and piecewise linear, so Newton's
    steps from 0 end at the exact answer. A draw that has reached it stays there to the last bit.
    """
    factor, most = np.zeros(len(wanted)), np.where(shares > 0, volumes, 0.0).sum(axis=0)
    while True:
        full = factor * shares >= 1
        slope, rest = np.where(full, 0.0, volumes * shares).sum(axis=0), wanted - (full * volumes).sum(axis=0)
        higher = np.fmax(factor, rest / np.where(slope > 0, slope, np.inf))
        if (higher == factor).all():
            return np.minimum(factor, np.finfo(np.float32).max), wanted - np.clip(wanted, 0, most)
        factor = higher
