"""The programme's unknowns: how far the cut of a class and step rises above the least that the step before allows."""

import numpy as np

from uncertainty.arrays import Floats, Indices
from uncertainty.optimization.constraints import HarvestConstraints
from uncertainty.optimization.trajectory import MatrixInputs, simulate_schedule

_BOUNDLESS = 1e100


class Decisions:
    """A[j] = least_change · A[j − 1] + rise[j] · current, so the lower limit on the change is a mere bound.

    A class that is fixed or has no current harvest has no unknown, nor has the first step.
    """

    def __init__(self, forest: MatrixInputs, limits: HarvestConstraints) -> None:
        self.limits, current = limits, limits.current
        step = np.arange(limits.steps)[:, None, None]
        self._carried = limits.least_change * ~limits.waived
        self._room = limits.most_change - self._carried
        self._base = np.where(step == 0, ~limits.waived, 0.0)
        most = np.minimum(self._room * limits.most_change ** (step - 1.0), self._most_cut(forest))
        most[0] = limits.waived
        self.open = (most > 0) & (current > 0)  # (step, group, class)
        self.upper = most[self.open]
        self.column = np.where(self.open, np.cumsum(self.open).reshape(self.open.shape) - 1, -1)

    def schedule(self, rises: Floats) -> Floats:
        """The cut (year, group, class)."""
        return (self._relative(rises) * self.limits.current)[self.limits.step_of_year]

    def headroom(self, rises: Floats) -> Floats:
        """How much higher the cut of each step but the first may be, as a share of the current cut."""
        relative = self._relative(rises)
        return self.limits.most_change * relative[:-1] - relative[1:]

    def headroom_slopes(self, step: Indices, group: Indices, size: Indices) -> Floats:
        """The slopes (row, step) of some cells of `headroom` by the rises of their own class."""
        lag = step[:, None] - np.arange(self.limits.steps)
        earlier = self._room[group, size, None] * self._carried[group, size, None] ** np.maximum(lag, 0)
        return np.where(lag >= 0, earlier, np.where(lag == -1, -1.0, 0.0))

    def slopes(self, by_cut: Floats, group: Indices) -> Floats:
        """From slopes by the cut (row, year, class) in each row's group to those by the rises (row, step, class)."""
        by_rise, carried = np.zeros((len(group), self.limits.steps, by_cut.shape[2])), self._carried[group]
        for year, step in enumerate(self.limits.step_of_year):
            by_rise[:, step] += by_cut[:, year]
        for step in reversed(range(self.limits.steps - 1)):
            by_rise[:, step] += carried * by_rise[:, step + 1]
        return by_rise * self.limits.current[group, None]

    def _most_cut(self, forest: MatrixInputs) -> Floats:
        """No cut exceeds what would stand without harvest and crowding, in its step or as it fades in later ones."""
        limits, years = self.limits, len(self.limits.step_of_year)
        roomy = forest._replace(basal_area_cap=_BOUNDLESS, uncrowded_basal_area=_BOUNDLESS / 2)
        standing = simulate_schedule(roomy, np.zeros((years, *forest.stems.shape))).standing[:-1]
        most = np.minimum.reduceat(standing, limits.first_years) / np.where(limits.current > 0, limits.current, 1.0)
        for step in reversed(range(limits.steps - 1)):
            most[step] = np.minimum(most[step], most[step + 1] / np.maximum(self._carried, 1 / _BOUNDLESS))
        return most

    def _relative(self, rises: Floats) -> Floats:
        relative = self._base.copy()
        relative[self.open] = rises
        for step in range(1, len(relative)):
            relative[step] += self._carried * relative[step - 1]
        return relative
