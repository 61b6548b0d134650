"""A band as a fan over time, a row of intervals, or a histogram of one number."""

import itertools
import math
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from uncertainty.reports.estimates import Estimate, cells_of, labels_in_words, title_of, unit_of
from uncertainty.reports.figure_style import (
    INK,
    LINE_STYLES,
    MUTED,
    PALETTE,
    plain_numbers,
    set_margins,
    short_label,
    styled_figure,
    tick_width_inches,
)
from uncertainty.reports.rounding import scaled_unit
from uncertainty.sampling.distributions import Floats

MOST_INTERVALS = 24

_MOST_HISTOGRAM_DRAWS = 100_000


def _drawn(array: xr.DataArray) -> tuple[Floats, str]:
    """The estimate, the band's edges and its core's on the last axis, in a unit that suits their size."""
    values = array.sel(statistic=["central", "lower", "upper", "q25", "q75"]).to_numpy()
    divisor, unit = scaled_unit(unit_of(array), np.abs(values).max())
    return values / divisor, unit


def fan(title: str, array: xr.DataArray, axis: str, *, named: bool) -> Figure:
    """Bands along `axis` for up to four scenarios, with a legend if they are `named`."""
    order = np.argsort(array[axis].to_numpy())
    steps, (paths, unit) = array[axis].to_numpy()[order], _drawn(array.transpose("scenario", axis, "statistic"))
    paths = paths[:, order].swapaxes(1, 2)
    with styled_figure() as figure:
        axes = figure.subplots()
        handles: list[Any] = []
        for (central, lower, upper, *core), colour, style in zip(paths, PALETTE, LINE_STYLES, strict=False):
            band = axes.fill_between(steps, lower, upper, color=colour, alpha=0.16, linewidth=0)
            axes.fill_between(steps, core[0], core[1], color=colour, alpha=0.2, linewidth=0)
            handles.append((band, axes.plot(steps, central, color=colour, linestyle=style, linewidth=1.8)[0]))
        if axes.get_ylim()[0] < 0 < axes.get_ylim()[1]:
            axes.axhline(0, color=MUTED, linewidth=0.8)
        axes.set(title=short_label(title, 42), ylabel=unit, xlabel="" if axis == "year" else axis)
        axes.margins(x=0)
        axes.grid(axis="y")
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=steps.dtype.kind != "f"))
        plain_numbers(axes.yaxis, 6)
        names = [short_label(name, 24) for name in array["scenario"].to_numpy()] if named else []
        columns = len(names) if sum(map(len, names)) < 36 else 2
        if names:
            figure.legend(handles, names, loc="lower center", ncols=columns, borderaxespad=0)
        lines_below = (axis != "year") + (math.ceil(len(names) / columns) if names else 0)
        set_margins(figure, left=0.3 + tick_width_inches(axes.yaxis), bottom=0.36 + 0.22 * lines_below, top=0.4)
    return figure


def intervals(name: str, array: xr.DataArray) -> Figure:
    """One bar for each of the first cells."""
    cells, (values, unit) = list(itertools.islice(cells_of(array), MOST_INTERVALS)), _drawn(array)
    central, lower, upper, *core = values.reshape(-1, values.shape[-1])[:MOST_INTERVALS].T
    rows = np.arange(len(cells))
    with styled_figure(max(2.4, 1.1 + 0.32 * len(cells))) as figure:
        axes = figure.subplots()
        axes.barh(rows, upper - lower, 0.5, lower, color=PALETTE[0], alpha=0.25)
        axes.barh(rows, core[1] - core[0], 0.5, core[0], color=PALETTE[0], alpha=0.35)
        axes.use_sticky_edges = False
        axes.plot(central, rows, "o", color=INK, markersize=5)
        if lower.min() < 0 < upper.max():
            axes.axvline(0, color=MUTED, linewidth=0.8)
        axes.set_yticks(rows, [short_label(labels_in_words(where), 26) for where, _ in cells])
        axes.set(title=short_label(title_of(name)), xlabel=unit, ylim=(len(cells) - 0.4, -0.6))
        axes.grid(axis="x")
        plain_numbers(axes.xaxis)
    return figure


def histogram(name: str, draws: xr.DataArray, estimate: Estimate) -> Figure:
    """The draws of one number, over twice the width of its interval."""
    divisor, unit = scaled_unit(estimate.unit, max(abs(estimate.lower), abs(estimate.upper)))
    values, estimate = draws[:_MOST_HISTOGRAM_DRAWS].to_numpy() / divisor, estimate.scaled()
    width = max(estimate.upper - estimate.lower, 1e-6 * abs(estimate.central)) or 1.0
    counts, edges = np.histogram(values, 48, (estimate.lower - width / 2, estimate.upper + width / 2))
    with styled_figure(2.4) as figure:
        axes = figure.subplots()
        axes.axvspan(estimate.lower, estimate.upper, color=PALETTE[0], alpha=0.12, linewidth=0)
        axes.stairs(counts, edges, fill=True, color=PALETTE[0], alpha=0.55)
        axes.axvline(estimate.central, color=INK, linewidth=1.5)
        axes.set(title=short_label(title_of(name), 46), xlabel=unit, yticks=[])
        axes.spines["left"].set_visible(False)
        plain_numbers(axes.xaxis)
    return figure
