"""The decision variables: the increase of each class's cut over the least that the previous step allows."""

import numpy as np

from uncertainty.arrays import Floats, Indices
from uncertainty.optimization.constraints import HarvestConstraints
from uncertainty.optimization.trajectory import MatrixInputs, most_standing

_UNBOUNDED = 1e100


class DecisionVariables:
    """The mapping from the decision variables, called increases, to the cut A of each step j.

        A[j] = least_change · A[j − 1] + increase[j] · current

    The lower limit on the change of the cut thus becomes the bound increase ≥ 0. Fixed classes and classes without a
    current harvest have no variable. In the first step, only waived classes have one.
    """

    def __init__(self, forest: MatrixInputs, constraints: HarvestConstraints) -> None:
        self.constraints, current = constraints, constraints.current
        step = np.arange(constraints.steps)[:, None, None]
        self._carried = constraints.least_change * ~constraints.waived
        self._change_range = constraints.most_change - self._carried
        self._base = np.where(step == 0, ~constraints.waived, 0.0)
        most = np.minimum(self._change_range * constraints.most_change ** (step - 1.0), self._most_cut(forest))
        most[0] = constraints.waived
        self.open = (most > 0) & (current > 0)  # (step, group, class)
        self.upper = most[self.open]
        self.column = np.where(self.open, np.cumsum(self.open).reshape(self.open.shape) - 1, -1)

    def schedule(self, increases: Floats) -> Floats:
        """Return the cut (year, group, class) in stems/ha."""
        return (self._relative(increases) * self.constraints.current)[self.constraints.step_of_year]

    def upper_slack(self, increases: Floats) -> Floats:
        """Return most_change · A[j − 1] − A[j] for every step but the first, as a share of the current cut."""
        relative = self._relative(increases)
        return self.constraints.most_change * relative[:-1] - relative[1:]

    def upper_slack_slopes(self, step: Indices, group: Indices, size: Indices) -> Floats:
        """Return the derivatives (row, step) of some cells of `upper_slack` by the increases of their class."""
        lag = step[:, None] - np.arange(self.constraints.steps)
        earlier = self._change_range[group, size, None] * self._carried[group, size, None] ** np.maximum(lag, 0)
        return np.where(lag >= 0, earlier, np.where(lag == -1, -1.0, 0.0))

    def slopes(self, by_cut: Floats, group: Indices) -> Floats:
        """Convert derivatives by the cut (row, year, class) into derivatives by the increases (row, step, class)."""
        by_increase, carried = np.zeros((len(group), self.constraints.steps, by_cut.shape[2])), self._carried[group]
        for year, step in enumerate(self.constraints.step_of_year):
            by_increase[:, step] += by_cut[:, year]
        for step in reversed(range(self.constraints.steps - 1)):
            by_increase[:, step] += carried * by_increase[:, step + 1]
        return by_increase * self.constraints.current[group, None]

    def _most_cut(self, forest: MatrixInputs) -> Floats:
        """Return an upper bound on the cut of each step, as a multiple of the current cut.

        No cut can exceed `most_standing`. Neither can the least cut that it forces on later steps.
        """
        constraints, standing = self.constraints, most_standing(forest)
        most = np.minimum.reduceat(standing, constraints.first_years) / np.where(
            constraints.current > 0, constraints.current, 1.0
        )
        for step in reversed(range(constraints.steps - 1)):
            most[step] = np.minimum(most[step], most[step + 1] / np.maximum(self._carried, 1 / _UNBOUNDED))
        return most

    def _relative(self, increases: Floats) -> Floats:
        relative = self._base.copy()
        relative[self.open] = increases
        for step in range(1, len(relative)):
            relative[step] += self._carried * relative[step - 1]
        return relative
