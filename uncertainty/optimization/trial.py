"""A trial schedule, and by how much it keeps or breaks each constraint."""

from typing import NamedTuple

import numpy as np

from uncertainty.arrays import Flags, Floats, Indices
from uncertainty.optimization.constraints import HarvestConstraints
from uncertainty.optimization.decisions import Decisions
from uncertainty.optimization.trajectory import MatrixInputs, StandTrajectory, simulate_schedule

_NEAR_SUPPLY, _NEAR_FLOOR = 0.5, 0.05  # margins, as shares of the cut and of the floor


class TrialSchedule(NamedTuple):
    """A negative margin is a broken constraint. The constraints are numbered in the order of `margins`."""

    rises: Floats
    course: StandTrajectory  # with the whole schedule cut, whether it stands or not
    headroom: Floats  # (step after the first, group, class)
    supply: Floats  # (year, group, class): m³ that the cut leaves
    floors: Floats  # (floor, year, group): m³ above the floor; the stock is that at the year's end

    @classmethod
    def of(cls, forest: MatrixInputs, decisions: Decisions, rises: Floats) -> "TrialSchedule":
        """Follow the schedule that these rises make."""
        course = simulate_schedule(forest, decisions.schedule(rises), overdraw=True)
        supply = (course.standing[:-1] - course.cut) * forest.volume_m3
        return cls(rises, course, decisions.headroom(rises), supply, decisions.limits.above_floors(forest, course))

    @property
    def margins(self) -> Floats:
        """Those of all constraints."""
        return np.concatenate([self.headroom.ravel(), self.supply.ravel(), self.floors.ravel()])

    @property
    def overdraft_m3(self) -> float:
        """The most that the classes together lack in a year."""
        return float(np.maximum(-self.supply, 0.0).sum(axis=(1, 2)).max())

    def places(self, watched: Flags) -> list[tuple[Indices, ...]]:
        """Where the chosen constraints lie in `headroom`, `supply` and `floors`."""
        kinds = (self.headroom, self.supply, self.floors)
        parts = np.split(watched, np.cumsum([kind.size for kind in kinds[:-1]]))
        return [np.nonzero(part.reshape(kind.shape)) for part, kind in zip(parts, kinds, strict=True)]

    def pressing(self, forest: MatrixInputs, decisions: Decisions) -> Flags:
        """The constraints that are worth a row: all on the change, and each step's tightest year if it is near."""
        limits = decisions.limits
        supply = _tightest(self.supply, limits) & (self.supply < _NEAR_SUPPLY * self.course.cut * forest.volume_m3)
        floors = _tightest(self.floors.swapaxes(0, 1), limits).swapaxes(0, 1)
        floors &= self.floors < _NEAR_FLOOR * limits.floors(forest)[:, None]
        return np.concatenate([decisions.open[1:].ravel(), supply.ravel(), floors.ravel()])


def _tightest(margins: Floats, limits: HarvestConstraints) -> Flags:
    """Of (year, ...), the year of each step with the least margin; several if they are equal."""
    return margins == np.minimum.reduceat(margins, limits.first_years)[limits.step_of_year]
