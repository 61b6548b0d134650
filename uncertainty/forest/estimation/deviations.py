"""How a tree's value answers to the drawn parameters.

value in a draw = nominal value · exp(Σ slope · shift), where a shift is a parameter's departure from its point
value: the logarithm of a ratio for a factor, a difference for a coefficient. For power functions this is exact.
A choice has a shift for each alternative: 0 in a draw that picks it, and so low in the others that exp gives 0.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from uncertainty.arrays import Floats, Indices
from uncertainty.sampling.distributions import Choice
from uncertainty.sampling.overrides import overridden
from uncertainty.sampling.parameter import Parameter, Values
from uncertainty.study.schema import Study

_NOT_PICKED = -1000.0


class LogSensitivity(NamedTuple):
    """For each tree, or for all alike, a row of the shifts and the slope on it."""

    row: Indices | int
    slope: Floats | float = 1.0


class TreeValues(NamedTuple):
    """A quantity for each tree. Trees of one `kind` have nearly the same slopes, so their sum needs only one exp."""

    nominal: Floats
    terms: list[LogSensitivity]
    kind: Indices | int = 0
    variants: tuple["Variant", ...] = ()  # if there are any, they hold the terms and kinds


class Variant(NamedTuple):
    """The values of some of the trees under one alternative. The central variants make up the nominal values."""

    trees: Indices | slice
    values: TreeValues
    central: bool


class Deviation(NamedTuple):
    """A parameter's first row among the shifts, and its point value."""

    row: int
    point: Floats


@dataclass
class ParameterDeviations:
    """The parameters that act on trees. The first `reserved` rows belong to the height curve."""

    reserved: int
    parameters: list[Parameter] = field(default_factory=list)
    _deviations: dict[str, Deviation] = field(default_factory=dict)

    @property
    def rows(self) -> int:
        """How many shifts there are."""
        return self.reserved + sum(deviation.point.size for deviation in self._deviations.values())

    def add(self, parameter: Parameter, study: Study) -> Deviation:
        """Register a factor (one positive number) or a vector of coefficients, unless it is known already."""
        if parameter.name not in self._deviations:
            point = overridden(parameter, study).distribution.point
            if not parameter.labels and point[0] <= 0:
                raise study.error(f'parameters."{parameter.name}"', "its value must be above 0.")
            self._deviations[parameter.name] = Deviation(self.rows, point)
            self.parameters.append(parameter)
        return self._deviations[parameter.name]

    def add_choice(self, parameter: Parameter, alternatives: int) -> int:
        """Register a choice, unless it is known already, and return the row of its first alternative."""
        if parameter.name not in self._deviations:
            self._deviations[parameter.name] = Deviation(self.rows, np.arange(alternatives, dtype=np.float64))
            self.parameters.append(parameter)
        return self._deviations[parameter.name].row

    def draw(self, values: Values, reserved: Floats) -> Floats:
        """All shifts (row, draw)."""
        rows = [reserved]
        for parameter in self.parameters:
            value, point = values[parameter.name], self._deviations[parameter.name].point[:, None]
            if isinstance(parameter.distribution, Choice):
                rows.append(np.where(value == point, 0.0, _NOT_PICKED))
            else:
                rows.append(value - point if parameter.labels else np.log(value / point))
        return np.concatenate(rows)
