"""The scenarios as the matrix model follows them: parts of the forest, their rules, and disturbances."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kernels.matrix.harvest import FACTOR, SCHEDULED, ForestParts
from kernels.matrix.projection import Transitions
from kernels.simd.linear import ordered_matmul, ordered_sum
from uncertainty.arrays import Flags, Floats, Indices
from uncertainty.core.model import ModelInfo
from uncertainty.errors import format_list
from uncertainty.forest.diameter_classes import DiameterClasses
from uncertainty.forest.disturbances import Disturbances, ExpectedLoss
from uncertainty.forest.matrix.calibration import RATES
from uncertainty.forest.matrix.harvest_schedule import HarvestSchedule
from uncertainty.forest.matrix.regions import RegionLevels, RegionShares
from uncertainty.forest.scenarios import Scenario
from uncertainty.forest.species import basal_area_m2, group_column
from uncertainty.forest.trees import TreeModel
from uncertainty.sampling.parameter import Parameter, Values
from uncertainty.tables.reader import read_table

_NEARLY_NOTHING = 1e-12


class PartRules(NamedTuple):
    """One scenario's parts, and the arrays of `kernels.matrix.harvest.Harvest` that no draw changes."""

    parts: ForestParts
    rule: Indices
    kind: Indices
    amount: Floats
    scheduled: Floats

    @classmethod
    def of(
        cls, course: Scenario, trees: TreeModel, classes: DiameterClasses, years: range, info: ModelInfo
    ) -> "PartRules":
        """A region has a managed part and one that is set aside, which follows a last rule with the factor 0."""
        rule, scheduled = _by_matrix_group(course, trees, classes), np.zeros((0, *classes.shape))
        if source := trees.study.scenarios[course.name].harvest_schedule:
            holds, scheduled = HarvestSchedule.from_table(read_table(source), classes, years, info)
            rule = np.where(holds[:, None], SCHEDULED, rule)
        share = np.append(1 - course.set_aside, course.set_aside)
        rule, kept = np.concatenate([rule, np.full_like(rule, len(course.kinds))], axis=1), np.flatnonzero(share)
        return cls(
            ForestParts(kept % len(course.set_aside), share[kept]),
            np.ascontiguousarray(rule[:, kept]),
            np.append(course.kinds, FACTOR),
            np.column_stack([course.amounts, np.zeros(len(years))]),
            scheduled,
        )

    @property
    def highest_factors(self) -> Floats:
        """For each part and group, the highest factor on its removal in any year."""
        factors = np.where(self.kind == FACTOR, self.amount, 0.0)[np.arange(len(self.rule))[:, None, None], self.rule]
        return np.where(self.rule == SCHEDULED, 0.0, factors)[:-1].max(axis=0)


def _by_matrix_group(course: Scenario, trees: TreeModel, classes: DiameterClasses) -> Indices:
    """The rule (year, region, group). The species of a group share their stems, so they must share their rule."""
    rules = []
    for group, name in enumerate(classes.groups):
        members = trees.present[classes.group_of[trees.present] == group]
        own = course.rule[..., members]
        if (split := own[own.min(axis=-1) != own.max(axis=-1)]).size:
            harvest = trees.study.scenarios[course.name].harvest
            number = max(split[0], key=lambda n: (n > 0 and bool(harvest[n - 1].species), n))
            raise trees.study.error(
                f"scenarios.{course.name}.harvest.{number}.species",
                f"the matrix model cannot tell {format_list(group_column('group')[members], 12)} apart. Name them all, "
                f'or write "{name}".',
            )
        rules.append(own[..., 0])
    return np.stack(rules, axis=-1)


@dataclass(frozen=True)
class Regions:
    """The whole forest's stems, recruits, growing space and flows, shared out."""

    shares: RegionShares
    levels: RegionLevels | None  # none for probabilities of the user's, which hold everywhere
    basal_area: Floats  # (class,), of a stem
    cap_ratio: Floats  # (region,): the cap of its species over that of the whole forest's
    recruits: Floats  # (region, group): its share, by its area and its mix of species

    @classmethod
    def of(
        cls, shares: RegionShares, levels: RegionLevels | None, stems_per_ha: Floats, classes: DiameterClasses
    ) -> "Regions":
        """A region without trees takes the whole forest's mix of species."""
        stems, basal_area = shares.stems * stems_per_ha, basal_area_m2(classes.midpoints_cm)
        stems = np.where(stems.any(axis=(1, 2), keepdims=True), stems, stems_per_ha)
        caps = np.array(classes.setting("basal_area_cap_m2_per_ha"))
        cap = (stems @ basal_area) @ caps / (stems @ basal_area).sum(axis=1)
        recruits = shares.area[:, None] * stems.sum(axis=2) / stems.sum(axis=(1, 2))[:, None]
        recruits = np.where(recruits.any(axis=0), recruits, shares.area[:, None])
        whole = np.average(caps, weights=stems_per_ha @ basal_area)
        return cls(shares, levels, basal_area, cap / whole, recruits / recruits.sum(axis=0))

    @property
    def parameters(self) -> list[Parameter]:
        """The errors of the shares and of the levels."""
        return [part.error.parameter for part in (self.shares, self.levels) if part]

    def divide(
        self, stems: Floats, rates: Transitions, values: Values, key_errors: Floats, least_free_space: float
    ) -> tuple[Floats, Transitions]:
        """Both with the region as a further axis; a probability may then exceed 1.

        Over its stems, each class keeps the whole forest's mean probabilities. Crowding starts at the forest's density,
        or at the region's own if that is higher.
        """
        shares, area = self.shares.draw(values, key_errors)
        own, room = shares * stems, area * self.cap_ratio[:, None]
        observed = np.stack([ordered_matmul(self.basal_area, ordered_sum(region)) for region in own])
        cap = np.maximum(rates.basal_area_cap * room, observed * (1 + least_free_space))
        # As a share of the cap, since probabilities of the user's hold all the way up to it.
        uncrowded = np.maximum(np.nextafter(cap * (rates.uncrowded_basal_area / rates.basal_area_cap), 0), observed)
        recruits = self.recruits[..., None] * (area / self.shares.area[:, None])[:, None]
        ingrowth = rates.ingrowth * (recruits / ordered_sum(recruits))
        levels = self.levels.draw(values, key_errors) if self.levels else np.ones((len(RATES), *area.shape))
        probabilities = {
            name: level * (getattr(rates, name) / ordered_sum(shares * level))
            for name, level in zip(RATES, levels[:, :, None, None], strict=True)
        }
        return own, Transitions(**probabilities, ingrowth=ingrowth, basal_area_cap=cap, uncrowded_basal_area=uncrowded)


def class_susceptibility(disturbances: Disturbances, classes: DiameterClasses, mix: Floats) -> Floats:
    """(agent, group, class). The species of a group weigh by their carbon `mix`."""
    members = classes.group_of == np.arange(len(classes.groups))[:, None]
    weights = np.where((members * mix).any(axis=1, keepdims=True), members * mix, members)
    by_group = disturbances.by_species @ (weights / weights.sum(axis=1, keepdims=True)).T
    return by_group[:, :, None] * disturbances.by_size(classes.midpoints_cm)[:, None]


def without_expected(rates: Transitions, expected: ExpectedLoss, susceptibility: Floats) -> tuple[Transitions, Flags]:
    """The probabilities that, after the expected kill, give the calibrated removal and mortality again; by region.

    The salvaged part of the kill comes out of the removal and the rest out of the mortality; what one of them lacks
    comes out of the other. Also returns the draws in which both together are less than the kill in some class.
    """
    spared = 1.0 - susceptibility[0, ..., None] * expected.severity[0]
    for own, severity in zip(susceptibility[1:], expected.severity[1:], strict=True):
        spared *= 1.0 - own[..., None] * severity
    killed, dying = 1.0 - spared, rates.mortality * (1 - rates.removal)
    salvaged = np.minimum(np.maximum(expected.salvage * killed, killed - dying), rates.removal)
    felled, left = rates.removal - salvaged, np.maximum(dying - (killed - salvaged), 0.0)
    removal = np.minimum(felled / np.maximum(spared, _NEARLY_NOTHING), 1.0)
    mortality = np.minimum(left / np.maximum(spared - felled, _NEARLY_NOTHING), 1.0)
    return rates._replace(removal=removal, mortality=mortality), (killed > rates.removal + dying).any(axis=(0, 1, 2))
