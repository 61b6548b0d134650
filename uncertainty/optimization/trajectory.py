"""The matrix model of one draw on plain arrays, and its trajectory under a harvest schedule, all per hectare."""

from typing import NamedTuple

import numpy as np

from uncertainty.arrays import Floats


class MatrixInputs(NamedTuple):
    """The inputs of `kernels.matrix.projection.project_classes` in one draw."""

    stems: Floats  # (group, class)
    mortality: Floats  # (year, group, class)
    growth: Floats  # (year, group, class)
    ingrowth: Floats  # (year, group)
    basal_area_cap: float
    uncrowded_basal_area: float
    basal_area: Floats  # (class,): of one stem
    volume_m3: Floats  # (group, class): of one stem


class StandTrajectory(NamedTuple):
    """The stems/ha (year, group, class) over time. `standing` has one more year, for the end of the last."""

    standing: Floats
    cut: Floats
    died: Floats
    stand_basal_area: Floats  # (year,): m²/ha
    basal_area_increment: Floats  # (year,): m²/ha that grew in the year before


class LinearObjective(NamedTuple):
    """A linear function of a trajectory, with coefficients per stem in the shapes of `StandTrajectory`."""

    standing: Floats
    cut: Floats
    died: Floats
    constant: float = 0.0

    def of(self, trajectory: StandTrajectory) -> float:
        """Evaluate the function for a trajectory."""
        return self.constant + sum(
            float((each * stems).sum()) for each, stems in zip(self[:3], trajectory, strict=False)
        )

    def plus(self, factor: float, other: "LinearObjective") -> "LinearObjective":
        """Return this function plus `factor` times another."""
        return LinearObjective(
            self.standing + factor * other.standing,
            self.cut + factor * other.cut,
            self.died + factor * other.died,
            self.constant + factor * other.constant,
        )


def free_space(forest: MatrixInputs, stand_basal_area: Floats) -> Floats:
    """Return the share of the growing space that is free for ingrowth: max(0, 1 − basal area / cap)."""
    return np.maximum(1 - stand_basal_area / forest.basal_area_cap, 0.0)


def crowding_mortality(forest: MatrixInputs, stand_basal_area: Floats, basal_area_increment: Floats) -> Floats:
    """Return the share of the surviving stems that die of crowding in a year (an assumption of this model).

        share = max(x² · ΔG, G − cap) / G,  with x = (G − uncrowded) / (cap − uncrowded), limited to 0 to 1

    G is the stand basal area and ΔG its increment in the year before, both in m²/ha.
    """
    cap, uncrowded = forest.basal_area_cap, forest.uncrowded_basal_area
    crowding = np.minimum(np.maximum(stand_basal_area - uncrowded, 0.0) / (cap - uncrowded), 1.0)
    return np.maximum(crowding**2 * basal_area_increment, stand_basal_area - cap) / np.maximum(stand_basal_area, 1e-300)


def simulate_schedule(forest: MatrixInputs, schedule: Floats, *, allow_negative: bool = False) -> StandTrajectory:
    """Project the stems under a harvest schedule (year, group, class) in stems/ha.

        N[t + 1] = G · (N[t] − A[t]) + e    (Zell 2008, eq. 2.13)

    G applies mortality, crowding mortality and growth, and the ingrowth e is proportional to the free space. The cut A
    is limited to the standing stems N, unless `allow_negative` lets a class fall below 0.
    """
    years = len(schedule)
    standing, stand_basal_area, basal_area_increment = (
        np.empty((years + 1, *forest.stems.shape)),
        np.empty(years),
        np.zeros(years + 1),
    )
    cut, died, arriving = np.empty_like(schedule), np.empty_like(schedule), np.empty_like(forest.stems)
    standing[0] = forest.stems
    for year in range(years):
        stand_basal_area[year] = (standing[year] * forest.basal_area).sum()
        cut[year] = schedule[year] if allow_negative else np.minimum(schedule[year], standing[year])
        uncut = standing[year] - cut[year]
        alive = (
            uncut
            * (1 - forest.mortality[year])
            * (1 - crowding_mortality(forest, stand_basal_area[year], basal_area_increment[year]))
        )
        leaving = alive * forest.growth[year]
        arriving[:, 0], arriving[:, 1:] = (
            forest.ingrowth[year] * free_space(forest, stand_basal_area[year]),
            leaving[:, :-1],
        )
        died[year], standing[year + 1] = uncut - alive, alive - leaving + arriving
        basal_area_increment[year + 1] = ((arriving - leaving) * forest.basal_area).sum()
    return StandTrajectory(standing, cut, died, stand_basal_area, basal_area_increment[:-1])
