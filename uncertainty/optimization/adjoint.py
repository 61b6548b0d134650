"""The kernel's yearly operator around a course, and its transpose, which eliminates the stems from the programme."""

from typing import NamedTuple

import numpy as np

from uncertainty.arrays import Floats, Indices
from uncertainty.optimization.trajectory import LinearObjective, MatrixInputs, StandTrajectory, crowded_out, free_space

_NUDGE_M2 = 1e-6  # of basal area, for the slopes of the two terms that are not linear


class ClassSums(NamedTuple):
    """Each row is a weighted sum over the classes of one group in one year."""

    group: Indices
    year: Indices
    uncut: Floats  # (row, class): the weight of a stem that is left after the cut
    cut: Floats


class Gradients(NamedTuple):
    """How some quantities answer to the cut, and to the basal areas of `StandTrajectory` as if those were free."""

    cut: Floats  # (row, year, class), in the row's group
    killed: Floats  # (row, year): to the share that crowding kills
    free: Floats  # (row, year): to the free space


class TangentModel:
    """Given the share that crowding kills and the free space, a year is linear: N' = G (N − A) + e."""

    def __init__(self, forest: MatrixInputs, course: StandTrajectory) -> None:
        occupied, gained, surviving = course.occupied, course.gained, 1 - forest.mortality
        killed = crowded_out(forest, occupied, gained)
        self.forest, self.course = forest, course
        self.kept = surviving * (1 - killed[:, None, None])
        self.exposed = surviving * (course.standing[:-1] - course.cut)  # to crowding
        self.killed_by_occupied = (crowded_out(forest, occupied + _NUDGE_M2, gained) - killed) / _NUDGE_M2
        self.killed_by_gained = (crowded_out(forest, occupied, gained + _NUDGE_M2) - killed) / _NUDGE_M2
        self.free_by_occupied = (free_space(forest, occupied + _NUDGE_M2) - free_space(forest, occupied)) / _NUDGE_M2

    def of_sums(self, sums: ClassSums) -> Gradients:
        """Each sum is carried back through the years before its own; the year may be the one after the last."""
        years, rows = len(self.kept), len(sums.year)
        order = np.argsort(-sums.year, kind="stable")
        group, when, uncut, cut = sums.group[order], sums.year[order], sums.uncut[order], sums.cut[order]
        slopes = Gradients(np.zeros((rows, years, uncut.shape[1])), np.zeros((rows, years)), np.zeros((rows, years)))
        for year in reversed(range(years)):
            later, own = slice(np.count_nonzero(when > year)), when == year
            places, groups = order[later], group[later]
            alive = _before_growth(uncut[later], self.forest.growth[year, groups])
            slopes.free[places, year] = uncut[later, 0] * self.forest.ingrowth[year, groups]
            slopes.killed[places, year] = -(alive * self.exposed[year, groups]).sum(axis=1)
            uncut[later] = alive * self.kept[year, groups]
            slopes.cut[places, year] = -uncut[later]
            slopes.cut[order[own], year] = cut[own] - uncut[own]
        return slopes

    def of_worth(self, worth: LinearObjective) -> Gradients:
        """The same for a quantity of all years, with a row for each group."""
        years, groups, classes = self.kept.shape
        slopes = Gradients(np.empty((groups, years, classes)), np.empty((groups, years)), np.empty((groups, years)))
        standing = worth.standing[-1]
        for year in reversed(range(years)):
            spared = _before_growth(standing, self.forest.growth[year]) - worth.died[year]
            uncut = worth.died[year] + spared * self.kept[year]
            slopes.free[:, year] = standing[:, 0] * self.forest.ingrowth[year]
            slopes.killed[:, year] = -(spared * self.exposed[year]).sum(axis=1)
            slopes.cut[:, year], standing = worth.cut[year] - uncut, worth.standing[year] + uncut
        return slopes

    def by_basal_area(self, slopes: Gradients) -> Floats:
        """The answer (row, 2, year) to `occupied` and to `gained`."""
        occupied = slopes.killed * self.killed_by_occupied + slopes.free * self.free_by_occupied
        return np.stack([occupied, slopes.killed * self.killed_by_gained], axis=1)


def _before_growth(worth: Floats, growth: Floats) -> Floats:
    """Gᵀ: a survivor stays in its class or arrives in the next, so no stem is lost."""
    before = worth.copy()
    before[:, :-1] += growth[:, :-1] * np.diff(worth, axis=1)
    return before
