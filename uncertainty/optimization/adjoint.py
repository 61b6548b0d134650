"""The tangent-linear matrix model and its adjoint, which eliminate the stems from the linear programme."""

from typing import NamedTuple

import numpy as np

from uncertainty.arrays import Floats, Indices
from uncertainty.optimization.trajectory import (
    LinearObjective,
    MatrixInputs,
    StandTrajectory,
    crowding_mortality,
    free_space,
)

_DIFFERENCE_STEP_M2 = 1e-6  # of basal area, for the slopes of the two terms that are not linear


class ClassSums(NamedTuple):
    """Linear functions of the stems. Each row is a weighted sum over the classes of one group in one year."""

    group: Indices
    year: Indices
    uncut: Floats  # (row, class): the weight of a stem that is left after the cut
    cut: Floats


class Gradients(NamedTuple):
    """Partial derivatives of some quantities by the cut, the crowding mortality and the free growing space."""

    cut: Floats  # (row, year, class), in the row's group
    killed: Floats  # (row, year): to the share that crowding kills
    free: Floats  # (row, year): to the free space


class TangentModel:
    """The matrix model, linearised around a trajectory.

    For a given crowding mortality and free growing space, a year is linear: N[t + 1] = G · (N[t] − A[t]) + e (Zell
    2008, eq. 2.13). The derivatives of those two terms by the basal area are forward differences.
    """

    def __init__(self, forest: MatrixInputs, trajectory: StandTrajectory) -> None:
        stand_basal_area, basal_area_increment, surviving = (
            trajectory.stand_basal_area,
            trajectory.basal_area_increment,
            1 - forest.mortality,
        )
        killed = crowding_mortality(forest, stand_basal_area, basal_area_increment)
        self.forest, self.trajectory = forest, trajectory
        self.kept = surviving * (1 - killed[:, None, None])
        self.exposed = surviving * (trajectory.standing[:-1] - trajectory.cut)  # to crowding
        self.killed_by_basal_area = (
            crowding_mortality(forest, stand_basal_area + _DIFFERENCE_STEP_M2, basal_area_increment) - killed
        ) / _DIFFERENCE_STEP_M2
        self.killed_by_increment = (
            crowding_mortality(forest, stand_basal_area, basal_area_increment + _DIFFERENCE_STEP_M2) - killed
        ) / _DIFFERENCE_STEP_M2
        self.free_by_basal_area = (
            free_space(forest, stand_basal_area + _DIFFERENCE_STEP_M2) - free_space(forest, stand_basal_area)
        ) / _DIFFERENCE_STEP_M2

    def of_sums(self, sums: ClassSums) -> Gradients:
        """Return the gradients of the sums, by the adjoint recursion λ[t] = Gᵀ λ[t + 1].

        A sum may refer to the year after the last year.
        """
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

    def of_objective(self, objective: LinearObjective) -> Gradients:
        """Return the gradients of an objective over all years, with one row for each species group."""
        years, groups, classes = self.kept.shape
        slopes = Gradients(np.empty((groups, years, classes)), np.empty((groups, years)), np.empty((groups, years)))
        standing = objective.standing[-1]
        for year in reversed(range(years)):
            spared = _before_growth(standing, self.forest.growth[year]) - objective.died[year]
            uncut = objective.died[year] + spared * self.kept[year]
            slopes.free[:, year] = standing[:, 0] * self.forest.ingrowth[year]
            slopes.killed[:, year] = -(spared * self.exposed[year]).sum(axis=1)
            slopes.cut[:, year], standing = objective.cut[year] - uncut, objective.standing[year] + uncut
        return slopes

    def by_basal_area(self, slopes: Gradients) -> Floats:
        """Return the derivatives (row, 2, year) by the stand basal area and by its increment, by the chain rule."""
        stand_basal_area = slopes.killed * self.killed_by_basal_area + slopes.free * self.free_by_basal_area
        return np.stack([stand_basal_area, slopes.killed * self.killed_by_increment], axis=1)


def _before_growth(objective: Floats, growth: Floats) -> Floats:
    """Apply the transposed growth matrix to values λ (group, class): λ[k] + growth[k] · (λ[k + 1] − λ[k])."""
    before = objective.copy()
    before[:, :-1] += growth[:, :-1] * np.diff(objective, axis=1)
    return before
