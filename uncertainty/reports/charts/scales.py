"""The limits and ticks of an axis."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from uncertainty.arrays import Numbers
from uncertainty.reports.charts.plot import Axis, Plot, coordinates
from uncertainty.reports.charts.text_metrics import short_label
from uncertainty.reports.rounding import fixed

_MARGIN = 0.05
_NOISE = 1e-11  # a smaller span, relative to the values, is only rounding
_PLAIN = (1e-5, 1e9)  # the sizes that are written without a power of ten
_LONGEST_NAME = 30


class Scale(NamedTuple):
    """An axis from `start`, at the left or the bottom, to `end`."""

    start: float
    end: float
    ticks: Sequence[float]
    labels: Sequence[str]
    log: bool

    def share(self, values: Numbers) -> Numbers:
        """Return the positions of the values as fractions of the length of the axis."""
        if self.log:
            return np.log(values / self.start) / math.log(self.end / self.start)
        return (values - self.start) / (self.end - self.start)

    def holds(self, value: float) -> bool:
        """Tell whether the value lies within the limits of the axis."""
        return min(self.start, self.end) <= value <= max(self.start, self.end)


def scales_of(plot: Plot) -> tuple[Scale, Scale]:
    """Return the scales of x and y that span the marks of all panels."""
    places = [coordinates(mark) for panel in plot.panels for mark in panel.marks]
    x, y = (np.concatenate([np.empty(0), *(place[side].ravel() for place in places)]) for side in (0, 1))
    across, up = _scale(plot.x, x), _scale(plot.y, y)
    return across, up._replace(start=up.end, end=up.start) if plot.y.names else up


def _scale(axis: Axis, values: Numbers) -> Scale:
    if axis.names:
        names = [short_label(name, _LONGEST_NAME) for name in axis.names]
        return Scale(-0.6, len(names) - 0.4, range(len(names)), names, log=False)
    start, end = _limits(axis, values[np.isfinite(values)])
    ticks = _round_ticks(start, end, axis) if axis.ticks is None else [t for t in axis.ticks if start <= t <= end]
    return Scale(start, end, ticks, _labels(ticks, axis), axis.log)


def _limits(axis: Axis, values: Numbers) -> tuple[float, float]:
    values = np.append(values, [limit for limit in (axis.least, axis.most) if limit is not None])
    values = np.log(values[values > 0]) if axis.log else values
    low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 0.0)
    margin = 0.0 if axis.tight else _MARGIN * (high - low)
    if high - low <= _NOISE * abs(high):
        margin = 1.0 if axis.years else _MARGIN * abs(high) or 1.0
    low, high = (math.exp(end) if axis.log else end for end in (low - margin, high + margin))
    return low if axis.least is None else axis.least, high if axis.most is None else axis.most


def _round_ticks(start: float, end: float, axis: Axis) -> list[float]:
    wanted = max((end - start) / axis.steps, 1.0 if axis.years else 0.0)
    decade = 10.0 ** math.floor(math.log10(wanted))
    steps = [decade * factor for factor in ((1, 2, 5, 10) if axis.years else (0.5, 1, 2, 2.5, 5, 10))]
    fitting = next(number for number, step in enumerate(steps) if step >= wanted * (1 - 1e-9))
    for step in steps[fitting::-1]:  # a finer step if this one leaves a lone tick
        ticks = [n * step for n in range(math.ceil(start / step - 1e-9), math.floor(end / step + 1e-9) + 1)]
        if len(ticks) > 1:
            break
    return ticks


def _labels(ticks: Sequence[float], axis: Axis) -> list[str]:
    if axis.years:
        return [fixed(tick, 0).replace(",", "") for tick in ticks]
    values = [100 * tick if axis.percent else tick for tick in ticks]
    largest = max(map(abs, values), default=0.0)
    power = 0 if not largest or _PLAIN[0] <= largest < _PLAIN[1] else math.floor(math.log10(largest))
    values = [value / 10.0**power for value in values]
    slack = 1e-3 * min(np.abs(np.diff(values)), default=largest / 10.0**power)
    places = next((n for n in range(16) if all(abs(round(value, n) - value) <= slack for value in values)), 16)
    ending = " %" if axis.percent else ""
    return [fixed(value, places) + (f"e{fixed(power, 0)}" if power and value else "") + ending for value in values]
