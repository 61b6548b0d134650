"""A scenario's yearly harvest rules together with its management, as the kernel takes them."""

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
    """The managed part of the forest, or the part that is set aside. A plot that lies in both is grown twice."""

    plots: Indices
    share: Floats  # of every plot's area
    zone: Indices  # of every plot
    has_targets: bool


@dataclass(frozen=True)
class ManagementSchedule:
    """The management and yearly harvest rules of a scenario. An added last rule cuts nothing."""

    management: Management
    parts: list[ManagementUnit]
    rule: Indices  # (year, zone, species)
    rule_types: Indices  # (rule,)
    amounts: Floats  # (year, rule); 0 in the years in which a rule does not hold
    ln_growth: Floats  # (year,)

    @classmethod
    def of(cls, management: Management, scenario: Scenario, region: Indices, stands: Stands) -> "ManagementSchedule":
        """Combine a scenario with its management; `region` gives the region of each forest plot."""
        years, rules = scenario.amounts.shape
        holds = np.array([np.bincount(own.ravel(), minlength=rules) > 0 for own in scenario.rule])
        rule_types, amounts = (
            np.append(scenario.kinds, FACTOR),
            np.column_stack([scenario.amounts * holds, np.zeros(years)]),
        )
        rule, zone = np.unique(scenario.rule[:, :, stands.species], axis=1, return_inverse=True)
        zone = zone.ravel()[region]
        aside = np.where(management.set_aside[management.plots.regime], 1.0, scenario.set_aside[region])
        parts = [ManagementUnit(np.flatnonzero(aside < 1), 1 - aside, zone, bool((rule_types != FACTOR).any()))]
        if aside.any():
            parts.append(ManagementUnit(np.flatnonzero(aside), aside, np.full(len(zone), rule.shape[1]), False))
            rule = np.concatenate([rule, np.full_like(rule[:, :1], rules)], axis=1)
        at_first = np.where(rule_types == FACTOR, amounts[0], 1.0)[rule[0, zone]]
        management = management.with_felling_age_factor(np.average(at_first, axis=1, weights=stands.shares), stands)
        return cls(management, parts, np.ascontiguousarray(rule), rule_types, amounts, np.log(scenario.growth))

    @classmethod
    def unchanged(cls, management: Management, stands: Stands, years: int) -> "ManagementSchedule":
        """Return a schedule of so many years in which no scenario changes the management."""
        plots, rule = len(stands.rows), np.zeros((years, 1, len(stands.species)), dtype=np.int64)
        whole = ManagementUnit(np.arange(plots), np.ones(plots), np.zeros(plots, dtype=np.int64), False)
        return cls(management, [whole], rule, np.array([FACTOR]), np.ones((years, 1)), np.zeros(years))

    @property
    def plot_years(self) -> int:
        """The number of plots times the number of years, which measures the work of one run."""
        return len(self.rule) * sum(len(part.plots) for part in self.parts)

    def lasting(self, years: int) -> "ManagementSchedule":
        """Return the schedule cut or extended to so many years; the last year's rules go on."""
        own = np.minimum(np.arange(years), len(self.rule) - 1)
        return replace(self, rule=self.rule[own], amounts=self.amounts[own], ln_growth=self.ln_growth[own])

    def harvest_rules(self, part: ManagementUnit, future_removal: Floats | float) -> HarvestRules:
        """Return the kernel's rules for one tile. A rule with a target starts with the factor 1."""
        stated, factors = self.rule_types == FACTOR, aligned_zeros((*self.amounts.shape, 3), np.float32)
        factors[:, :, ON_SHARES] = np.where(stated[:, None], self.amounts[..., None] * future_removal, 1.0)
        factors[:, :, ON_AGE] = np.where(stated, self.amounts, 1.0)[..., None]
        factors[:, :, WITH_SALVAGE] = stated[:, None]
        return HarvestRules(part.zone, self.rule, factors, self.ln_growth, part.has_targets)

    def salvaged(self, salvage_share: Floats) -> Floats:
        """Return the share (year, rule, draw) of killed trees that is salvaged, before targets limit it."""
        return np.where(self.rule_types == FACTOR, np.minimum(self.amounts, 1), 1.0)[..., None] * salvage_share

    def above_one(self, rules: Floats, future_removal: Floats) -> Flags:
        """Flag the draws in which a factor lifts a share of `DrawParameters.rules` above 1."""
        managed, largest = self.parts[0], rules[:, :, :, SHARES].max(axis=(1, 3))
        factors = np.where(self.rule_types == FACTOR, self.amounts, 0.0)[
            np.arange(len(self.rule))[:, None, None], self.rule
        ]
        met = np.zeros((self.rule.shape[1], len(rules)), dtype=bool)
        met[managed.zone[managed.plots], self.management.plots.regime[managed.plots]] = True
        zone, regime = np.nonzero(met)
        shares = factors.max(axis=0)[zone, :, None] * largest[regime] * future_removal
        return np.asarray((shares > 1).any(axis=(0, 1)))
