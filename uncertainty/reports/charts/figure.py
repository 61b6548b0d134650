"""A plot as a Matplotlib figure."""

import math
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from uncertainty.reports.charts.colours import MUTED
from uncertainty.reports.charts.figure_style import styled_figure
from uncertainty.reports.charts.layout import SMALL_SIZE, WIDTH, Layout, lay_out
from uncertainty.reports.charts.plot import (
    Band,
    Bars,
    Line,
    Mark,
    Plot,
    PointLabels,
    Points,
    ReferenceLine,
    Whiskers,
    columns_of,
)
from uncertainty.reports.charts.text_metrics import short_label

_POINTS_PER_INCH = 72


def figure_of(plot: Plot) -> Figure:
    """Draw a plot as a new figure outside pyplot, with the same limits and ticks as on the page."""
    layout, count = lay_out(plot), len(plot.panels)
    with styled_figure(layout.height / _POINTS_PER_INCH + 0.15, WIDTH / _POINTS_PER_INCH) as figure:
        rows = math.ceil(count / layout.columns)
        artists: list[list[Artist | None]] = []  # by panel, then by mark
        grid = figure.subplots(rows, layout.columns, sharex=True, sharey=True, squeeze=False).ravel()
        for number, (panel, axes) in enumerate(zip(plot.panels, grid, strict=False)):
            artists.append([_draw(axes, mark) for mark in panel.marks])
            _set_axes(axes, plot, layout)
            axes.set_title(short_label(panel.title, 48 // layout.columns), fontsize=SMALL_SIZE, fontweight="normal")
            axes.tick_params(labelbottom=number + layout.columns >= count)
        for axes in grid[count:]:
            axes.remove()
        if count == 1:
            grid[0].set(xlabel=short_label(plot.x.label, 50), ylabel=short_label(plot.y.label, 40))
        else:
            grid[count - 1].set_xlabel(short_label(plot.x.label, 50))
            grid[0].set_ylabel(short_label(plot.y.label, 40))
        title_lines = layout.title
        if plot.synthetic:  # The notice stands in an empty first line of the title.
            title_lines = ["", *title_lines]
            figure.text(0.99, 0.99, "synthetic data", ha="right", va="top", size=8, color=MUTED)
        figure.suptitle("\n".join(title_lines), x=0.01, ha="left", size=10.5, weight="bold")
        if layout.legend:
            step = layout.legend_columns  # Matplotlib fills columns, the page rows
            order = [entry for column in range(step) for entry in range(column, len(layout.legend), step)]
            positions = list(plot.legend_positions.values())
            handles: Any = [tuple(artists[panel][mark] for panel, mark in positions[entry]) for entry in order]
            labels = [layout.legend[entry].text for entry in order]
            figure.legend(handles, labels, loc="outside lower center", ncols=step)
    return figure


def _set_axes(axes: Axes, plot: Plot, layout: Layout) -> None:
    axes.set(xscale="log" if layout.x.log else "linear", yscale="log" if layout.y.log else "linear")
    for side, axis, scale in ((axes.xaxis, plot.x, layout.x), (axes.yaxis, plot.y, layout.y)):
        side.set_ticks(list(scale.ticks), list(scale.labels), size=9 if axis.names else 10)
        side.set_ticks([], minor=True)
        side.grid(axis.grid)
    axes.set(xlim=(layout.x.start, layout.x.end), ylim=(layout.y.start, layout.y.end))
    axes.spines["left"].set_visible(bool(layout.y.ticks))


def _draw(axes: Axes, mark: Mark) -> Artist | None:
    style: dict[str, Any] = {"color": mark.colour, "zorder": 2}  # so they lie in the order given
    match mark:
        case Band():
            x, lower, upper = columns_of(mark.x, mark.lower, mark.upper)
            return axes.fill_between(x, lower, upper, alpha=mark.opacity, linewidth=0, **style)
        case Line():
            return axes.plot(*columns_of(mark.x, mark.y), linestyle=mark.style, linewidth=mark.width, **style)[0]
        case Points():
            style |= {"linestyle": "", "marker": mark.marker, "markersize": mark.size, "markeredgewidth": 0}
            return axes.plot(*columns_of(mark.x, mark.y), clip_on=False, **style)[0]
        case Bars():
            corners = list(np.stack(mark.corners(), axis=-1))
            return axes.add_collection(PolyCollection(corners, alpha=mark.opacity, linewidth=0, **style))
        case Whiskers():
            ends = list(np.stack(mark.corners(), axis=-1))
            return axes.add_collection(LineCollection(ends, linewidth=mark.width, **style))
        case ReferenceLine():
            across = axes.axvline if mark.upright else axes.axhline
            return across(mark.at, linestyle=mark.style, linewidth=mark.width, **style)
        case PointLabels():
            for text, *place in zip(mark.texts, *columns_of(mark.x, mark.y), strict=True):
                at = (place[0], place[1])
                axes.annotate(short_label(text), at, (4, 4), textcoords="offset points", size=9, **style)
    return None
