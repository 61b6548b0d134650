"""The positions of the parts of a chart, in points from its top left corner."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from uncertainty.reports.charts.plot import Mark, Plot
from uncertainty.reports.charts.scales import Scale, scales_of
from uncertainty.reports.charts.text_metrics import short_label, text_width, wrapped

WIDTH = 360.0  # still legible across a phone; two stand side by side on a desktop
TITLE_SIZE, TEXT_SIZE, SMALL_SIZE = 11.5, 10.0, 9.5
LINE = 14.0
KEY_WIDTH = 22.0  # of the sample of a mark in the legend

_GAP = 10.0
_BOLD = 1.12  # times as wide


class PanelBox(NamedTuple):
    """A panel's area."""

    left: float
    top: float
    right: float
    bottom: float


class LegendEntry(NamedTuple):
    """An entry of the legend. `x` and `y` give the left end of its sample."""

    text: str
    marks: list[Mark]
    x: float
    y: float


@dataclass(frozen=True)
class Layout:
    """The scales and positions that the SVG and the Matplotlib drawing share."""

    x: Scale
    y: Scale
    title: list[str]
    title_top: float
    columns: int
    boxes: list[PanelBox]
    legend_columns: int
    legend: list[LegendEntry]
    height: float


def lay_out(plot: Plot) -> Layout:
    """Arrange the title, the panels, the label of the x axis and the legend, from the top down."""
    x, y = scales_of(plot)
    title, title_top = wrapped(plot.title, _BOLD * TITLE_SIZE, WIDTH), 9.0 if plot.synthetic else 0.0
    count = len(plot.panels)
    columns = min(count, 2 if count <= 4 else 3)
    widest = max((text_width(label, SMALL_SIZE if plot.y.names else TEXT_SIZE) for label in y.labels), default=0)
    left = min((LINE if plot.y.label else 0.0) + widest + _GAP, 0.6 * WIDTH)
    overhang = text_width(x.labels[-1], TEXT_SIZE) / 2 if x.labels else 0
    width = (WIDTH - left - max(overhang, _GAP) + _GAP) / columns - _GAP
    heading = LINE if any(panel.title for panel in plot.panels) else 0.0
    boxes = []
    for number in range(count):
        row, column = divmod(number, columns)
        top = title_top + LINE * len(title) + _GAP + heading + row * (plot.height + heading + _GAP)
        start = left + column * (width + _GAP)
        boxes.append(PanelBox(start, top, start + width, top + plot.height))
    below = boxes[-1].bottom + LINE * (2.4 if plot.x.label else 1.4)
    legend_columns, legend = _legend(plot, below + _GAP)
    height = legend[-1].y + _GAP if legend else below + 2
    return Layout(x, y, title, title_top, columns, boxes, legend_columns, legend, height)


def _legend(plot: Plot, top: float) -> tuple[int, list[LegendEntry]]:
    """Arrange the legend in as few rows as fit, centred. Return its number of columns and its entries."""
    entries = [(short_label(label, 56), marks) for label, marks in plot.legend.items()]
    needs = [KEY_WIDTH + 1.5 * _GAP + text_width(text, SMALL_SIZE) for text, _ in entries]
    columns, widths = 1, [0.0]
    for rows in range(1, len(entries) + 1):
        columns = math.ceil(len(entries) / rows)
        widths = [max(needs[column::columns]) for column in range(columns)]
        if sum(widths) <= WIDTH:
            break
    left = max(0.0, (WIDTH - sum(widths) + _GAP) / 2)
    return columns, [
        LegendEntry(text, marks, left + sum(widths[: number % columns]), top + LINE * (number // columns))
        for number, (text, marks) in enumerate(entries)
    ]
