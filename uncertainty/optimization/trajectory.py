"""One world's matrix model on plain arrays, and its course under a schedule. All is per hectare."""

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
    """Stems as (year, group, class). `standing` has one year more, for the end of the last."""

    standing: Floats
    cut: Floats
    died: Floats
    occupied: Floats  # (year,): the basal area
    gained: Floats  # (year,): the basal area that grew in the year before


class LinearObjective(NamedTuple):
    """A quantity that is linear in a course: what one stem adds to it, in the shapes of `StandTrajectory`."""

    standing: Floats
    cut: Floats
    died: Floats
    constant: float = 0.0

    def of(self, course: StandTrajectory) -> float:
        """Its value."""
        return self.constant + sum(float((each * stems).sum()) for each, stems in zip(self[:3], course, strict=False))

    def plus(self, factor: float, other: "LinearObjective") -> "LinearObjective":
        """This quantity and a multiple of another."""
        return LinearObjective(
            self.standing + factor * other.standing,
            self.cut + factor * other.cut,
            self.died + factor * other.died,
            self.constant + factor * other.constant,
        )


def free_space(forest: MatrixInputs, occupied: Floats) -> Floats:
    """The share of the ground that recruits find at this basal area."""
    return np.maximum(1 - occupied / forest.basal_area_cap, 0.0)


def crowded_out(forest: MatrixInputs, occupied: Floats, gained: Floats) -> Floats:
    """The share of the survivors that crowding kills at this basal area, of which `gained` grew in the year before."""
    cap, uncrowded = forest.basal_area_cap, forest.uncrowded_basal_area
    crowding = np.minimum(np.maximum(occupied - uncrowded, 0.0) / (cap - uncrowded), 1.0)
    return np.maximum(crowding**2 * gained, occupied - cap) / np.maximum(occupied, 1e-300)


def simulate_schedule(forest: MatrixInputs, schedule: Floats, *, overdraw: bool = False) -> StandTrajectory:
    """Cut the scheduled stems (year, group, class), or all that stand; with `overdraw` a class may go negative."""
    years = len(schedule)
    standing, occupied, gained = np.empty((years + 1, *forest.stems.shape)), np.empty(years), np.zeros(years + 1)
    cut, died, arriving = np.empty_like(schedule), np.empty_like(schedule), np.empty_like(forest.stems)
    standing[0] = forest.stems
    for year in range(years):
        occupied[year] = (standing[year] * forest.basal_area).sum()
        cut[year] = schedule[year] if overdraw else np.minimum(schedule[year], standing[year])
        uncut = standing[year] - cut[year]
        alive = uncut * (1 - forest.mortality[year]) * (1 - crowded_out(forest, occupied[year], gained[year]))
        leaving = alive * forest.growth[year]
        arriving[:, 0], arriving[:, 1:] = forest.ingrowth[year] * free_space(forest, occupied[year]), leaving[:, :-1]
        died[year], standing[year + 1] = uncut - alive, alive - leaving + arriving
        gained[year + 1] = ((arriving - leaving) * forest.basal_area).sum()
    return StandTrajectory(standing, cut, died, occupied, gained[:-1])
