"""The tangent-linear matrix model and its adjoint, which eliminate the stems from the linear programme."""

from typing import NamedTuple

import numpy as np

from uncertainty.arrays import Floats, Indices
from uncertainty.optimization.trajectory import (
    GROWTH,
    INGROWTH,
    MORTALITY,
    LinearObjective,
    MatrixInputs,
    StandTrajectory,
    crowding_mortality,
    density_factors,
)

_DIFFERENCE_STEP_M2 = 1e-6  # of basal area, for the slopes of the terms that are not linear


class ClassSums(NamedTuple):
    """Linear functions of the stems. Each row is a weighted sum over the classes of one group in one year."""

    group: Indices
    year: Indices
    uncut: Floats  # (row, class): the weight of a stem that is left after the cut
    cut: Floats


class Gradients(NamedTuple):
    """Partial derivatives of some quantities by the cut, the crowding mortality and the density factors."""

    cut: Floats  # (row, year, class), in the row's group
    killed: Floats  # (row, year): to the share that crowding kills
    factors: Floats  # (row, year, rate): to the `density_factors`

    @classmethod
    def zeros(cls, rows: int, years: int, classes: int) -> "Gradients":
        """Return gradients that are 0 everywhere."""
        return cls(np.zeros((rows, years, classes)), np.zeros((rows, years)), np.zeros((rows, years, 3)))


class TangentModel:
    """The matrix model, linearised around a trajectory.

    For a given crowding mortality and given density factors, a year is linear: N[t + 1] = G · (N[t] − A[t]) + e (Zell
    2008, eq. 2.13). The derivatives of those terms by the basal area are forward differences. A probability that is
    capped at 1 does not respond to its factor.
    """

    def __init__(self, forest: MatrixInputs, trajectory: StandTrajectory) -> None:
        stand_basal_area, basal_area_increment = trajectory.stand_basal_area, trajectory.basal_area_increment
        killed = crowding_mortality(forest, stand_basal_area, basal_area_increment)
        factors, uncut = density_factors(forest, stand_basal_area), trajectory.standing[:-1] - trajectory.cut
        mortality = np.minimum(forest.mortality * factors[MORTALITY, :, None, None], 1.0)
        self.forest, self.trajectory = forest, trajectory
        self.growth = np.minimum(forest.growth * factors[GROWTH, :, None, None], 1.0)
        self.kept = (1 - mortality) * (1 - killed[:, None, None])
        self.exposed = (1 - mortality) * uncut  # to crowding
        self.dying_by_factor = uncut * (1 - killed[:, None, None]) * forest.mortality * (mortality < 1)
        self.leaving_by_factor = uncut * self.kept * forest.growth * (self.growth < 1)
        self.killed_by_basal_area = (
            crowding_mortality(forest, stand_basal_area + _DIFFERENCE_STEP_M2, basal_area_increment) - killed
        ) / _DIFFERENCE_STEP_M2
        self.killed_by_increment = (
            crowding_mortality(forest, stand_basal_area, basal_area_increment + _DIFFERENCE_STEP_M2) - killed
        ) / _DIFFERENCE_STEP_M2
        self.factors_by_basal_area = (  # (year, rate)
            density_factors(forest, stand_basal_area + _DIFFERENCE_STEP_M2) - factors
        ).T / _DIFFERENCE_STEP_M2

    def of_sums(self, sums: ClassSums) -> Gradients:
        """Return the gradients of the sums, by the adjoint recursion λ[t] = Gᵀ λ[t + 1].

        A sum may refer to the year after the last year.
        """
        years, rows = len(self.kept), len(sums.year)
        order = np.argsort(-sums.year, kind="stable")
        group, when, uncut, cut = sums.group[order], sums.year[order], sums.uncut[order], sums.cut[order]
        slopes = Gradients.zeros(rows, years, uncut.shape[1])
        for year in reversed(range(years)):
            later, own = slice(np.count_nonzero(when > year)), when == year
            places, groups = order[later], group[later]
            alive = _before_growth(uncut[later], self.growth[year, groups])
            slopes.killed[places, year], slopes.factors[places, year] = self.of_rates(year, groups, uncut[later], alive)
            uncut[later] = alive * self.kept[year, groups]
            slopes.cut[places, year] = -uncut[later]
            slopes.cut[order[own], year] = cut[own] - uncut[own]
        return slopes

    def of_objective(self, objective: LinearObjective) -> Gradients:
        """Return the gradients of an objective over all years, with one row for each species group."""
        years, groups, classes = self.kept.shape
        slopes = Gradients.zeros(groups, years, classes)
        standing = objective.standing[-1]
        for year in reversed(range(years)):
            spared = _before_growth(standing, self.growth[year]) - objective.died[year]
            uncut = objective.died[year] + spared * self.kept[year]
            slopes.killed[:, year], slopes.factors[:, year] = self.of_rates(year, np.arange(groups), standing, spared)
            slopes.cut[:, year], standing = objective.cut[year] - uncut, objective.standing[year] + uncut
        return slopes

    def of_rates(self, year: int | Indices, group: Indices, standing: Floats, spared: Floats) -> tuple[Floats, Floats]:
        """Return the derivatives by one year's crowding mortality (row,) and density factors (row, rate).

        `standing` (row, class) is the value of a stem at the end of the year, and `spared` is the gain if a stem
        survives the year's mortality.
        """
        factors = np.empty((len(group), 3))
        factors[:, GROWTH] = np.vecdot(np.diff(standing, axis=1), self.leaving_by_factor[year, group, :-1])
        factors[:, MORTALITY] = -np.vecdot(spared, self.dying_by_factor[year, group])
        factors[:, INGROWTH] = standing[:, 0] * self.forest.ingrowth[year, group]
        return -(spared * self.exposed[year, group]).sum(axis=1), factors

    def by_basal_area(self, slopes: Gradients) -> Floats:
        """Return the derivatives (row, 2, year) by the stand basal area and by its increment, by the chain rule."""
        stand_basal_area = slopes.killed * self.killed_by_basal_area + np.vecdot(
            slopes.factors, self.factors_by_basal_area
        )
        return np.stack([stand_basal_area, slopes.killed * self.killed_by_increment], axis=1)


def _before_growth(objective: Floats, growth: Floats) -> Floats:
    """Apply the transposed growth matrix to values λ (group, class): λ[k] + growth[k] · (λ[k + 1] − λ[k])."""
    before = objective.copy()
    before[:, :-1] += growth[:, :-1] * np.diff(objective, axis=1)
    return before
