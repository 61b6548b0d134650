"""The remeasured trees of a period, with their predictors at the midpoint of the time that they lived."""

from typing import NamedTuple

import numpy as np

from uncertainty.arrays import Flags, Floats, Indices
from uncertainty.forest.inventory.records import Fate, Period
from uncertainty.forest.single_tree.ages import ages
from uncertainty.forest.single_tree.equations import TreeConditions, conditions
from uncertainty.forest.trees import TreeModel


class RemeasuredTrees(NamedTuple):
    """The trees whose fate is known. A dead or felled tree has lived half the interval, and its gains are 0."""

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
        """Collect the trees of one period.

        A dead or felled tree is assumed to have grown like the mean survivor, under the competition of the first
        survey.
        """
        known, ends = period.fate != Fate.UNKNOWN, []
        for survey, survey_index in zip((period.start, period.end), period.surveys, strict=True):
            carbon = trees.estimate(survey, survey_index).above_ground.nominal
            ends.append(
                np.stack([*conditions(survey, trees.curve.heights(survey, survey_index)[0], ages(survey)), carbon])
            )
        plot, group = (period.start.trees[column].to_numpy()[known] for column in ("plot", "group"))
        alive, start = period.fate[known] == Fate.SURVIVED, ends[0][:, known]
        end, years = start.copy(), period.years[plot] * np.where(alive, 1.0, 0.5)
        end[:, alive] = ends[1][:, period.successor[known][alive]]
        first, last, middle = (TreeConditions(*values[:-1]) for values in (start, end, (start + end) / 2))
        dbh_cm_per_year = max((last.dbh - first.dbh).sum() / years[alive].sum(), 0.0) if alive.any() else 0.0
        middle = middle._replace(dbh=middle.dbh + ~alive * dbh_cm_per_year * years / 2, age=first.age + years / 2)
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
        """Whether each tree survived."""
        return self.fate == Fate.SURVIVED

    @property
    def weight(self) -> Floats:
        """The stems that each tree stands for."""
        return self.stems_per_ha * self.period.end.plots["area_ha"].to_numpy()[self.plot]
