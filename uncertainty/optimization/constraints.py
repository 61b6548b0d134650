"""The limits on the harvest (Zell 2008, eqs. 2.39 to 2.42)."""

from dataclasses import dataclass, replace

import numpy as np

from uncertainty.arrays import Flags, Floats, Indices
from uncertainty.optimization.trajectory import MatrixInputs, StandTrajectory, simulate_schedule

FLOORS = ("harvest_floor", "stock_floor")

_MOST_OF_A_CLASS = 0.5  # that the least harvest may take in a year; the rest leaves room for more crowding


@dataclass(frozen=True)
class HarvestConstraints:
    """The yearly cut is the same within a step, and `current` in the first."""

    current: Floats  # (group, class): stems a year
    step_of_year: Indices
    least_change: Floats  # (class,): from one step to the next, as a factor
    most_change: Floats
    harvest_floor: float  # each group's harvest, as a share of its current one
    stock_floor: float  # each group's volume, as a share of its first
    waived: Flags  # (group, class): where the cut may fall at will

    @property
    def steps(self) -> int:
        """How many there are."""
        return int(self.step_of_year[-1]) + 1

    @property
    def first_years(self) -> Indices:
        """Where each step begins."""
        return np.flatnonzero(np.diff(self.step_of_year, prepend=-1))

    def least_schedule(self) -> Floats:
        """The cut (year, group, class) that falls as fast as it may."""
        return self.current * ~self.waived * self.least_change ** self.step_of_year[:, None, None]

    def within_reach(self, forest: MatrixInputs) -> "HarvestConstraints":
        """Waive the lower limit in the classes that even the least harvest would empty, as one of a few trees."""
        least = self.least_schedule()
        short = least > _MOST_OF_A_CLASS * simulate_schedule(forest, least).standing[:-1]
        return replace(self, waived=self.waived | short.any(axis=0))

    def floors(self, forest: MatrixInputs) -> Floats:
        """The least volume (floor, group) in m³, for each of `FLOORS`."""
        stems = np.stack([self.harvest_floor * self.current, self.stock_floor * forest.stems])
        return (stems * forest.volume_m3).sum(axis=-1)

    def above_floors(self, forest: MatrixInputs, course: StandTrajectory) -> Floats:
        """m³ (floor, year, group), negative where a floor is missed; the stock is that at the year's end."""
        volumes = (np.stack([course.cut, course.standing[1:]]) * forest.volume_m3).sum(axis=-1)
        return volumes - self.floors(forest)[:, None]
