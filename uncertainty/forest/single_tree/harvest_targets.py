"""A harvest that is given as a volume or as a share of the increment.

The factor that meets it depends on all plots, so they wait for each other before each harvest and stay in memory. A
large inventory goes in batches, each a systematic sample of the whole. A batch takes its part of the target, and
whatever the batches before it have left over.
"""

from dataclasses import dataclass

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
from uncertainty.forest.single_tree.management import SHARES
from uncertainty.forest.single_tree.schedule import ManagementSchedule
from uncertainty.forest.single_tree.stands import Stands

SLOTS_IN_MEMORY = 65_000  # 150 MB for a tile, or about 2,500 plots of an angle count
_ENOUGH_PLOTS = 20  # that are due in one of several batches, for it to stand for the others


@dataclass(frozen=True)
class PlotBatch:
    """Plots that meet their targets together."""

    turns: list[Indices]  # its plots, by the year of their first harvest
    due: Floats  # (year, rule): how many plots with its trees at the start; a mixed one counts once for each species
    share: Floats  # (year, rule): of a volume, by the basal area of those trees


def batches_of(regimen: ManagementSchedule, stands: Stands, area_ha: Floats, turn_years: int) -> list[PlotBatch]:
    """Of the managed forest; none unless it has a target."""
    part, (plots, members) = regimen.parts[0], (regimen.management.plots, regimen.management.members)
    if not part.has_targets:
        return []
    keys = np.stack([stands.basal_area, stands.shares.argmax(axis=1), part.zone, plots.first_turn])
    order = part.plots[np.lexsort(keys[:, part.plots])]
    count = max(-(-int(slots_needed(plots, members)[order].sum()) // SLOTS_IN_MEMORY), 1)
    samples, years = [order[first::count] for first in range(count)], np.arange(len(regimen.rule))

    def of_those_due(values: Floats, sample: Indices) -> Floats:
        by_turn, by_rule = np.zeros((turn_years, *regimen.rule.shape[1:])), np.zeros(regimen.amounts.shape)
        np.add.at(by_turn, (plots.first_turn[sample], part.zone[sample]), values[sample])
        np.add.at(by_rule, (years[:, None, None], regimen.rule), by_turn[years % turn_years])
        return by_rule

    basal_area = stands.shares * (stands.basal_area * area_ha * part.share)[:, None]
    held, due = (np.array([of_those_due(each, own) for own in samples]) for each in (basal_area, np.sign(basal_area)))
    shares = np.divide(held, held.sum(axis=0), out=np.full(held.shape, 1 / count), where=held.sum(axis=0) > 0)
    turns = [[sample[plots.first_turn[sample] == year] for year in range(turn_years)] for sample in samples]
    return [PlotBatch(*fields) for fields in zip(turns, due, shares, strict=True)]


def thinly_covered(regimen: ManagementSchedule, batches: list[PlotBatch]) -> Indices:
    """The rules with a target for which, in some year, too few plots of the last batch are due."""
    few = batches[-1].due < (_ENOUGH_PLOTS if len(batches) > 1 else 1)
    return np.flatnonzero((few & (regimen.amounts > 0) & (regimen.kinds != FACTOR))[:-1].any(axis=0))


@dataclass(frozen=True)
class HarvestTargets:
    """A tile's targets, in the kernel's m³."""

    regimen: ManagementSchedule
    world: DrawParameters
    volume_ratio: Floats  # the outputs' m³ over the kernel's
    missing: Floats  # (year, rule, lane): asked of the batches so far and not cut; below 0 if they cut more

    def settle(
        self, year: int, batch: PlotBatch, accounts: ScenarioSums, orders: HarvestRules, salvaged: Floats
    ) -> None:
        """Set the year's factors in `orders` and its shares in `salvaged`, from the offers of the plots that are due.

        Clear fellings count first, then salvage, and the shares of thinning and target diameter make up the rest.
        """
        regimen, offered = self.regimen, accounts.offered[year % len(accounts.offered)]
        zone, regime, phase, species, trees = cells = np.nonzero(offered.any(axis=-1))
        volumes, holder = offered[cells], regimen.rule[year, zone, species]
        shares = self.world.rules[regime, phase, species, np.array(SHARES)[trees]].astype(np.float64)
        offered[cells] = 0.0
        for rule in np.flatnonzero(regimen.kinds != FACTOR):
            own, amount = holder == rule, regimen.amounts[year, rule]
            increment, killed, cleared = accounts.by_rule[year, rule, [INCREMENT_M3, KILLED_M3, CLEARED_M3]]
            if regimen.kinds[rule] == VOLUME:
                asked = amount * batch.share[year, rule] / np.where(self.volume_ratio > 0, self.volume_ratio, 1.0)
            else:
                asked = amount * increment
            rest = asked + self.missing[year, rule] - cleared
            salvage = np.clip(rest, 0, salvaged[year, rule] * killed)
            salvaged[year, rule] = salvage / np.where(killed > 0, killed, 1.0)
            factor, self.missing[year, rule] = meeting(rest - salvage, volumes[own], shares[own])
            orders.factors[year, rule, ON_SHARES] = factor


def meeting(wanted: Floats, volumes: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """The factor f with Σ volume · min(f · share, 1) = wanted, summed over the first axis, and what is then missing.

    The sum is concave and linear in pieces, so Newton's steps from 0 end at the exact answer. A draw that has reached
    it stays there to the last bit, however long the others take.
    """
    factor, most = np.zeros(len(wanted)), np.where(shares > 0, volumes, 0.0).sum(axis=0)
    while True:
        full = factor * shares >= 1
        slope, rest = np.where(full, 0.0, volumes * shares).sum(axis=0), wanted - (full * volumes).sum(axis=0)
        higher = np.fmax(factor, rest / np.where(slope > 0, slope, np.inf))
        if (higher == factor).all():
            return np.minimum(factor, np.finfo(np.float32).max), wanted - np.clip(wanted, 0, most)
        factor = higher
