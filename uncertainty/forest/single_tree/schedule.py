"""A scenario's course together with its management, as the kernel takes them."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from kernels.simd.lanes import aligned_zeros
from kernels.single_tree.scenario_arrays import ON_AGE, ON_SHARES, WITH_SALVAGE, HarvestRules
from uncertainty.arrays import Flags, Floats, Indices
from uncertainty.forest.scenarios import FACTOR, Scenario
from uncertainty.forest.single_tree.management import SHARES, Management
from uncertainty.forest.single_tree.stands import Stands


class ManagementUnit(NamedTuple):
    """The forest that is managed, or that which is set aside. A plot that lies in both is grown twice."""

    plots: Indices
    share: Floats  # of every plot's area
    zone: Indices  # of every plot
    has_targets: bool


@dataclass(frozen=True)
class ManagementSchedule:
    """The rules are the course's, and a last one that cuts nothing."""

    management: Management
    parts: list[ManagementUnit]
    rule: Indices  # (year, zone, species)
    kinds: Indices  # (rule,)
    amounts: Floats  # (year, rule); 0 in the years in which a rule does not hold
    ln_growth: Floats  # (year,)

    @classmethod
    def of(cls, management: Management, course: Scenario, region: Indices, stands: Stands) -> "ManagementSchedule":
        """`region` is that of each forest plot."""
        years, rules = course.amounts.shape
        holds = np.array([np.bincount(own.ravel(), minlength=rules) > 0 for own in course.rule])
        kinds, amounts = np.append(course.kinds, FACTOR), np.column_stack([course.amounts * holds, np.zeros(years)])
        rule, zone = np.unique(course.rule[:, :, stands.species], axis=1, return_inverse=True)
        zone = zone.ravel()[region]
        aside = np.where(management.set_aside[management.plots.regime], 1.0, course.set_aside[region])
        parts = [ManagementUnit(np.flatnonzero(aside < 1), 1 - aside, zone, bool((kinds != FACTOR).any()))]
        if aside.any():
            parts.append(ManagementUnit(np.flatnonzero(aside), aside, np.full(len(zone), rule.shape[1]), False))
            rule = np.concatenate([rule, np.full_like(rule[:, :1], rules)], axis=1)
        at_first = np.where(kinds == FACTOR, amounts[0], 1.0)[rule[0, zone]]
        management = management.hastened(np.average(at_first, axis=1, weights=stands.shares), stands)
        return cls(management, parts, np.ascontiguousarray(rule), kinds, amounts, np.log(course.growth))

    @classmethod
    def unchanged(cls, management: Management, stands: Stands, years: int) -> "ManagementSchedule":
        """The management alone."""
        plots, rule = len(stands.rows), np.zeros((years, 1, len(stands.species)), dtype=np.int64)
        whole = ManagementUnit(np.arange(plots), np.ones(plots), np.zeros(plots, dtype=np.int64), False)
        return cls(management, [whole], rule, np.array([FACTOR]), np.ones((years, 1)), np.zeros(years))

    @property
    def plot_years(self) -> int:
        """The work of one run."""
        return len(self.rule) * sum(len(part.plots) for part in self.parts)

    def lasting(self, years: int) -> "ManagementSchedule":
        """For so many years; the last year's rules go on."""
        own = np.minimum(np.arange(years), len(self.rule) - 1)
        return replace(self, rule=self.rule[own], amounts=self.amounts[own], ln_growth=self.ln_growth[own])

    def orders(self, part: ManagementUnit, future_removal: Floats | float) -> HarvestRules:
        """For a tile. A rule with a target has the factor 1 until the plots have made their offers."""
        stated, factors = self.kinds == FACTOR, aligned_zeros((*self.amounts.shape, 3), np.float32)
        factors[:, :, ON_SHARES] = np.where(stated[:, None], self.amounts[..., None] * future_removal, 1.0)
        factors[:, :, ON_AGE] = np.where(stated, self.amounts, 1.0)[..., None]
        factors[:, :, WITH_SALVAGE] = stated[:, None]
        return HarvestRules(part.zone, self.rule, factors, self.ln_growth, part.has_targets)

    def salvaged(self, salvage_share: Floats) -> Floats:
        """(year, rule, draw): of the trees that disturbances kill, unless that would exceed a target."""
        return np.where(self.kinds == FACTOR, np.minimum(self.amounts, 1), 1.0)[..., None] * salvage_share

    def above_one(self, rules: Floats, future_removal: Floats) -> Flags:
        """The draws in which a factor lifts a share of `World.rules` above 1."""
        managed, largest = self.parts[0], rules[:, :, :, SHARES].max(axis=(1, 3))
        factors = np.where(self.kinds == FACTOR, self.amounts, 0.0)[np.arange(len(self.rule))[:, None, None], self.rule]
        met = np.zeros((self.rule.shape[1], len(rules)), dtype=bool)
        met[managed.zone[managed.plots], self.management.plots.regime[managed.plots]] = True
        zone, regime = np.nonzero(met)
        shares = factors.max(axis=0)[zone, :, None] * largest[regime] * future_removal
        return np.asarray((shares > 1).any(axis=(0, 1)))
