"""A trial schedule, and the slack of each constraint under it."""

from typing import NamedTuple

import numpy as np

from uncertainty.arrays import Flags, Floats, Indices
from uncertainty.optimization.constraints import HarvestConstraints
from uncertainty.optimization.decisions import DecisionVariables
from uncertainty.optimization.trajectory import MatrixInputs, StandTrajectory, simulate_schedule

_NEAR_SUPPLY, _NEAR_FLOOR = 0.5, 0.05  # margins, as shares of the cut and of the floor


class TrialSchedule(NamedTuple):
    """A schedule under trial. The constraints are numbered as in `slacks`; a negative slack is a violation."""

    increases: Floats
    trajectory: StandTrajectory  # with the whole schedule cut, whether it stands or not
    upper_slack: Floats  # (step after the first, group, class)
    supply: Floats  # (year, group, class): m³ that the cut leaves
    floors: Floats  # (floor, year, group): m³ above the floor; the stock is that at the year's end

    @classmethod
    def of(cls, forest: MatrixInputs, decisions: DecisionVariables, increases: Floats) -> "TrialSchedule":
        """Simulate the schedule that these increases define."""
        trajectory = simulate_schedule(forest, decisions.schedule(increases), allow_negative=True)
        supply = (trajectory.standing[:-1] - trajectory.cut) * forest.volume_m3
        return cls(
            increases,
            trajectory,
            decisions.upper_slack(increases),
            supply,
            decisions.constraints.above_floors(forest, trajectory),
        )

    @property
    def slacks(self) -> Floats:
        """The slacks of all constraints, as one vector."""
        return np.concatenate([self.upper_slack.ravel(), self.supply.ravel(), self.floors.ravel()])

    @property
    def deficit_m3(self) -> float:
        """The largest volume in any year, in m³/ha, that is scheduled but not standing."""
        return float(np.maximum(-self.supply, 0.0).sum(axis=(1, 2)).max())

    def places(self, working_set: Flags) -> list[tuple[Indices, ...]]:
        """Return the indices of the working set's constraints in `upper_slack`, `supply` and `floors`."""
        kinds = (self.upper_slack, self.supply, self.floors)
        parts = np.split(working_set, np.cumsum([kind.size for kind in kinds[:-1]]))
        return [np.nonzero(part.reshape(kind.shape)) for part, kind in zip(parts, kinds, strict=True)]

    def nearly_binding(self, forest: MatrixInputs, decisions: DecisionVariables) -> Flags:
        """Flag the constraints that need a row in the linear programme.

        These are all limits on the change of the cut, and in each step the tightest year of a supply constraint or a
        floor if its slack is small.
        """
        constraints = decisions.constraints
        supply = _tightest(self.supply, constraints) & (
            self.supply < _NEAR_SUPPLY * self.trajectory.cut * forest.volume_m3
        )
        floors = _tightest(self.floors.swapaxes(0, 1), constraints).swapaxes(0, 1)
        floors &= self.floors < _NEAR_FLOOR * constraints.floors(forest)[:, None]
        return np.concatenate([decisions.open[1:].ravel(), supply.ravel(), floors.ravel()])


def _tightest(slacks: Floats, constraints: HarvestConstraints) -> Flags:
    """Flag the year or years with the least slack in each step; `slacks` is (year, ...)."""
    return slacks == np.minimum.reduceat(slacks, constraints.first_years)[constraints.step_of_year]
