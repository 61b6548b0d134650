"""A figure for each headline output: a fan over time, a row of intervals, or a histogram of one number."""

import itertools
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from uncertainty.reports.content import Chapter, Chart
from uncertainty.reports.estimates import Estimate, cells_of, headlines, labels_in_words, title_of, unit_of
from uncertainty.reports.figure_style import INK, LINE_STYLES, MUTED, PALETTE, plain_numbers, short_label, styled_figure
from uncertainty.reports.rounding import level, scaled_unit
from uncertainty.store.reader import StoreReader

_MOST_CHARTS_PER_OUTPUT = 12
_MOST_INTERVALS = 24
_MOST_HISTOGRAM_DRAWS = 100_000
_FEWEST_STEPS_OF_A_FAN = 3


def band_chapter(store: StoreReader, summary: Mapping[str, xr.DataArray]) -> Chapter:
    """The figures of all headline outputs."""
    confidence = store.attrs["confidence"]
    draws = store.dataset("draws") if "draws" in store.groups else xr.Dataset()
    charts: list[Chart] = []
    for name, array in headlines(summary).items():
        if name == "emission_trend" and "category_table" in store.groups:
            continue  # `emission_change` shows the same, and stays finite near zero
        if axis := _time_axis(array):
            charts += itertools.islice(_fans(name, array, axis, confidence), _MOST_CHARTS_PER_OUTPUT)
            if name in differences and ("pool" in array.dims or array.ndim == 3 and "net_emission" not in summary):
                compared.append(_difference_fan(name, differences[name].load(), axis, confidence))
        elif array.ndim == 1 and name in draws:
            caption = f"{_described(array)}The draws, with the estimate and the {level(confidence)} interval."
            charts.append(Chart(name, caption, partial(_histogram, name, draws[name], Estimate.of(array))))
        else:
            shown = f" The first {_MOST_INTERVALS} values are shown." if array[..., 0].size > _MOST_INTERVALS else ""
            caption = f"{_described(array)}Estimates with their {level(confidence)} intervals.{shown}"
            charts.append(Chart(name, caption, partial(_intervals, name, array)))
    lead = (
        f"A band or bar holds {level(confidence)} of the draws, for each value on its own; "
        "its darker core holds half of them. Lines and dots mark the estimate."
    )
    if any(array.sizes.get("scenario", 1) > 1 for array in summary.values()):
        lead += " Scenarios share their draws, so two of them can differ for certain although their bands overlap."
    return Chapter("Bands", [lead, *charts] if charts else [])


def _described(array: xr.DataArray) -> str:
    words = str(array.attrs.get("long_name", "")).rstrip(".")
    return "" if words in ("", array.name) else f"{words[0].upper()}{words[1:]}. "


def _time_axis(array: xr.DataArray) -> str | None:
    numeric = [str(name) for name in array.dims if array[name].dtype.kind in "iuf"]
    long = [name for name in numeric if array.sizes[name] >= _FEWEST_STEPS_OF_A_FAN]
    return "year" if "year" in long else long[-1] if long and "year" not in numeric else None


def _fans(name: str, array: xr.DataArray, axis: str, confidence: float) -> Iterator[Chart]:
    """One chart per pool or other label, the total first, with as many scenarios in each as can be told apart."""
    if "scenario" not in array.dims:
        array = array.expand_dims(scenario=[""])
    parts = sorted(cells_of(array, "scenario", axis), key=lambda part: part[0].get("pool") != "total")
    starts = range(0, array.sizes["scenario"], len(LINE_STYLES))
    for number, ((where, part), start) in enumerate(itertools.product(parts, starts)):
        title = title_of(name) + (f": {labels_in_words(where)}" if where else "")
        key = ".".join([name, *map(str, where.values()), *([str(start + 1)] if start else [])]) if number else name
        caption = f"{title}, with its {level(confidence)} band. {_described(array) if number == 0 else ''}".strip()
        shown = part.isel(scenario=slice(start, start + len(LINE_STYLES)))
        yield Chart(key, caption, partial(_fan, title, shown, axis, named=array.sizes["scenario"] > 1))


def _in_suitable_unit(array: xr.DataArray) -> tuple[xr.DataArray, str]:
    divisor, unit = scaled_unit(unit_of(array), float(abs(array.sel(statistic=["lower", "upper"])).max()))
    return array / divisor, unit


def _fan(title: str, array: xr.DataArray, axis: str, *, named: bool) -> Figure:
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
        plain_numbers(axes.yaxis)
        if named:
            names = [short_label(name, 24) for name in array["scenario"].to_numpy()]
            columns = len(names) if sum(map(len, names)) < 36 else 2
            figure.legend(handles, names, loc="outside lower center", ncols=columns)
    return figure


def _intervals(name: str, array: xr.DataArray) -> Figure:
    array, unit = _in_suitable_unit(array)
    cells = list(itertools.islice(cells_of(array), _MOST_INTERVALS))
    wanted = ["central", "lower", "upper", "q25", "q75"]
    central, lower, upper, *core = np.array([cell.sel(statistic=wanted) for _, cell in cells]).T
    rows = np.arange(len(cells))
    with styled_figure(max(2.0, 1.1 + 0.32 * len(cells))) as figure:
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
        axes.xaxis.set_major_locator(MaxNLocator(4))
        plain_numbers(axes.xaxis)
    return figure


def _histogram(name: str, draws: xr.DataArray, estimate: Estimate) -> Figure:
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
        axes.xaxis.set_major_locator(MaxNLocator(5))
        plain_numbers(axes.xaxis)
    return figure
