"""The trees that a period followed, as they were in the middle of the time that they lived through."""

from typing import NamedTuple

import numpy as np

from uncertainty.arrays import Flags, Floats, Indices
from uncertainty.forest.inventory.records import Fate, Period
from uncertainty.forest.single_tree.ages import ages
from uncertainty.forest.single_tree.equations import TreeConditions, conditions
from uncertainty.forest.trees import TreeModel


class RemeasuredTrees(NamedTuple):
    """Each tree whose fate is known. One that was lost has lived for half the interval, and its gains are 0."""

    period: Period
    plot: Indices
    group: Indices
    fate: Indices
    stems_per_ha: Floats
    years: Floats  # that it lived through
    start_dbh_cm: Floats
    middle: TreeConditions
    area_gain_cm2: Floats
    height_gain_m: Floats
    carbon: Floats  # t above ground at the start
    carbon_gain: Floats

    @classmethod
    def through(cls, period: Period, trees: TreeModel) -> "RemeasuredTrees":
        """A lost tree is taken to have grown like the mean survivor, among its first neighbours."""
        known, ends = period.fate != Fate.UNKNOWN, []
        for tally, survey in zip((period.start, period.end), period.surveys, strict=True):
            carbon = trees.estimate(tally, survey).above_ground.nominal
            ends.append(np.stack([*conditions(tally, trees.curve.heights(tally, survey)[0], ages(tally)), carbon]))
        plot, group = (period.start.trees[column].to_numpy()[known] for column in ("plot", "group"))
        alive, start = period.fate[known] == Fate.SURVIVED, ends[0][:, known]
        end, years = start.copy(), period.years[plot] * np.where(alive, 1.0, 0.5)
        end[:, alive] = ends[1][:, period.successor[known][alive]]
        first, last, middle = (TreeConditions(*values[:-1]) for values in (start, end, (start + end) / 2))
        pace = max((last.dbh - first.dbh).sum() / years[alive].sum(), 0.0) if alive.any() else 0.0
        middle = middle._replace(dbh=middle.dbh + ~alive * pace * years / 2, age=first.age + years / 2)
        gains = np.pi / 4 * (last.dbh**2 - first.dbh**2), last.height - first.height
        stems = period.start.measure("stems_per_ha")[known]
        return cls(
            period,
            plot,
            group,
            period.fate[known],
            stems,
            years,
            first.dbh,
            middle,
            *gains,
            start[-1],
            end[-1] - start[-1],
        )

    @property
    def alive(self) -> Flags:
        """The survivors."""
        return self.fate == Fate.SURVIVED

    @property
    def weight(self) -> Floats:
        """The stems that each tree stands for."""
        return self.stems_per_ha * self.period.end.plots["area_ha"].to_numpy()[self.plot]
