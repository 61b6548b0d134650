"""The constraints on the harvest (Zell 2008, eqs. 2.39 to 2.42)."""

from dataclasses import dataclass, replace

import numpy as np

from uncertainty.arrays import Flags, Floats, Indices
from uncertainty.optimization.trajectory import MatrixInputs, StandTrajectory, simulate_schedule

FLOORS = ("harvest_floor", "stock_floor")

_MOST_OF_A_CLASS = 0.5  # that the least harvest may take in a year; the rest leaves room for more crowding


@dataclass(frozen=True)
class HarvestConstraints:
    """The constraints on the yearly cut A (group, class), in stems/ha, which is constant within a step j.

        A[0] = current
        least_change · A[j − 1] ≤ A[j] ≤ most_change · A[j − 1]
        v · A ≥ harvest_floor · v · current,  v · N ≥ stock_floor · v · N[0]    (in each group and year)
        A ≤ N

    N is the standing stems, and v the volume of one stem in m³.
    """

    current: Floats  # (group, class): stems a year
    step_of_year: Indices
    least_change: Floats  # (class,): from one step to the next, as a factor
    most_change: Floats
    harvest_floor: float  # each group's harvest, as a share of its current one
    stock_floor: float  # each group's volume, as a share of its first
    waived: Flags  # (group, class): where the cut may fall at will

    @property
    def steps(self) -> int:
        """The number of steps."""
        return int(self.step_of_year[-1]) + 1

    @property
    def first_years(self) -> Indices:
        """The first year of each step."""
        return np.flatnonzero(np.diff(self.step_of_year, prepend=-1))

    def least_schedule(self) -> Floats:
        """Return the cut (year, group, class) that falls as fast as the constraints allow."""
        return self.current * ~self.waived * self.least_change ** self.step_of_year[:, None, None]

    def waive_infeasible(self, forest: MatrixInputs) -> "HarvestConstraints":
        """Waive the lower limit on the cut in classes where even the least harvest takes too many stems."""
        least = self.least_schedule()
        short = least > _MOST_OF_A_CLASS * simulate_schedule(forest, least).standing[:-1]
        return replace(self, waived=self.waived | short.any(axis=0))

    def floors(self, forest: MatrixInputs) -> Floats:
        """Return the least allowed volume (floor, group) in m³/ha, for each of `FLOORS`."""
        stems = np.stack([self.harvest_floor * self.current, self.stock_floor * forest.stems])
        return (stems * forest.volume_m3).sum(axis=-1)

    def above_floors(self, forest: MatrixInputs, trajectory: StandTrajectory) -> Floats:
        """Return the volume above each floor (floor, year, group) in m³/ha, negative where a floor is missed.

        The stock is measured at the end of each year.
        """
        volumes = (np.stack([trajectory.cut, trajectory.standing[1:]]) * forest.volume_m3).sum(axis=-1)
        return volumes - self.floors(forest)[:, None]
