"""A band as a fan over time, a row of intervals, or a histogram of one number."""

import itertools
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from uncertainty.reports.estimates import Estimate, cells_of, labels_in_words, title_of, unit_of
from uncertainty.reports.figure_style import INK, LINE_STYLES, MUTED, PALETTE, plain_numbers, short_label, styled_figure
from uncertainty.reports.rounding import scaled_unit

MOST_INTERVALS = 24

_MOST_HISTOGRAM_DRAWS = 100_000


def _in_suitable_unit(array: xr.DataArray) -> tuple[xr.DataArray, str]:
    divisor, unit = scaled_unit(unit_of(array), float(abs(array.sel(statistic=["lower", "upper"])).max()))
    return array / divisor, unit


def fan(title: str, array: xr.DataArray, axis: str, *, named: bool) -> Figure:
    """Bands along `axis` for up to four scenarios, with a legend if they are `named`."""
    array, unit = _in_suitable_unit(array.sortby(axis))
    steps = array[axis].to_numpy()
    with styled_figure() as figure:
        axes = figure.subplots()
        handles: list[Any] = []
        for scenario, colour, style in zip(
            array.transpose("scenario", "statistic", axis), PALETTE, LINE_STYLES, strict=False
        ):
            central, lower, upper, *core = scenario.sel(
                statistic=["central", "lower", "upper", "q25", "q75"]
            ).to_numpy()
            band = axes.fill_between(steps, lower, upper, color=colour, alpha=0.16, linewidth=0)
            axes.fill_between(steps, core[0], core[1], color=colour, alpha=0.2, linewidth=0)
            handles.append((band, axes.plot(steps, central, color=colour, linestyle=style, linewidth=1.8)[0]))
        if axes.get_ylim()[0] < 0 < axes.get_ylim()[1]:
            axes.axhline(0, color=MUTED, linewidth=0.8)
        axes.set(title=short_label(title, 46), ylabel=unit, xlabel="" if axis == "year" else axis)
        axes.margins(x=0)
        axes.grid(axis="y")
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=steps.dtype.kind != "f"))
        plain_numbers(axes.yaxis, 6)
        if named:
            names = [short_label(name, 24) for name in array["scenario"].to_numpy()]
            columns = len(names) if sum(map(len, names)) < 36 else 2
            figure.legend(handles, names, loc="outside lower center", ncols=columns)
    return figure


def intervals(name: str, array: xr.DataArray) -> Figure:
    """One bar for each of the first cells."""
    array, unit = _in_suitable_unit(array)
    cells = list(itertools.islice(cells_of(array), MOST_INTERVALS))
    wanted = ["central", "lower", "upper", "q25", "q75"]
    central, lower, upper, *core = np.array([cell.sel(statistic=wanted) for _, cell in cells]).T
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
