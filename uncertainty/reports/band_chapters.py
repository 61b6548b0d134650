"""The figures of the headline outputs, and of their differences between scenarios."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import replace

import xarray as xr

from uncertainty.reports.band_figures import MOST_INTERVALS, fan, histogram, intervals
from uncertainty.reports.content import Chapter, Chart
from uncertainty.reports.drawing.colours import LINE_STYLES
from uncertainty.reports.estimates import Estimate, cells_of, headlines, labels_in_words, load_summary, title_of
from uncertainty.reports.overview import overview
from uncertainty.reports.rounding import level
from uncertainty.store.reader import StoreReader

_MOST_FANS_PER_OUTPUT = 24
_FEWEST_STEPS_OF_A_FAN = 3


def band_chapter(store: StoreReader, summary: Mapping[str, xr.DataArray]) -> Chapter:
    """The figure that suits each output's shape."""
    confidence = store.attrs["confidence"]
    lead = (
        f"A band or bar holds {level(confidence)} of the draws, for each value on its own; "
        "its darker core holds half of them. Lines and dots mark the estimate."
    )
    charts: list[Chart] = []
    for name, array in headlines(summary).items():
        if name == "emission_trend" and "category_table" in store.groups:
            continue  # `emission_change` shows the same, and stays finite near zero
        if axis := _time_axis(array):
            fans = list(itertools.islice(_fans(name, array, axis, confidence), _MOST_FANS_PER_OUTPUT + 1))
            charts += fans[:_MOST_FANS_PER_OUTPUT]
            lead += f" Of {name}, the first {_MOST_FANS_PER_OUTPUT} figures are shown." * (
                len(fans) > _MOST_FANS_PER_OUTPUT
            )
        elif array.ndim == 1 and "draws" in store.groups and name in (draws := store.dataset("draws")):
            caption = f"{_described(array)}The draws, with the estimate and the {level(confidence)} interval."
            charts.append(Chart(name, caption, histogram(name, draws[name], Estimate.of(array))))
        else:
            shown = f" The first {MOST_INTERVALS} values are shown." if array[..., 0].size > MOST_INTERVALS else ""
            caption = f"{_described(array)}Estimates with their {level(confidence)} intervals.{shown}"
            charts.append(Chart(name, caption, intervals(name, array)))
    return Chapter("Bands", [lead, *charts] if charts else [])


def difference_chapter(store: StoreReader) -> Chapter:
    """Each scenario less the first: the main results, and the totals of the pools over time."""
    differences, confidence = headlines(load_summary(store, "differences")), store.attrs["confidence"]
    if not differences:
        return Chapter("Differences between scenarios", [])
    first = next(iter(differences.values()))["scenario"][0].item()
    lead = (
        f"Each scenario less {first}, formed within each draw. Errors that the two share cancel, so scenarios can "
        "differ for certain although their bands overlap."
    )
    others = {name: array.isel(scenario=slice(1, None)) for name, array in differences.items()}
    charts = [
        replace(chart, name=f"difference.{name}")
        for name, array in differences.items()
        if (axis := _time_axis(array)) and ("pool" in array.dims or "stock" not in differences)
        for chart in itertools.islice(_fans(name, array, axis, confidence, f" less {first}"), 1)
    ]
    grid = replace(overview(others, confidence), caption=f"Main results less {first}")
    return Chapter("Differences between scenarios", [lead, grid, *charts])


def _described(array: xr.DataArray) -> str:
    words = str(array.attrs.get("long_name", "")).rstrip(".")
    return "" if words in ("", array.name, title_of(array.name)) else f"{words[0].upper()}{words[1:]}. "


def _time_axis(array: xr.DataArray) -> str | None:
    numeric = [str(name) for name in array.dims if array[name].dtype.kind in "iuf"]
    long = [name for name in numeric if array.sizes[name] >= _FEWEST_STEPS_OF_A_FAN]
    return "year" if "year" in long else long[-1] if long and "year" not in numeric else None


def _fans(name: str, array: xr.DataArray, axis: str, confidence: float, less: str = "") -> Iterator[Chart]:
    """One chart per pool or other label, the total first, with as many scenarios in each as can be told apart."""
    if "scenario" not in array.dims:
        array = array.expand_dims(scenario=[""])
    parts = sorted(cells_of(array, "scenario", axis), key=lambda part: part[0].get("pool") != "total")
    starts = range(0, array.sizes["scenario"], len(LINE_STYLES))
    for number, ((where, part), start) in enumerate(itertools.product(parts, starts)):
        title = title_of(name) + less + (f": {labels_in_words(where)}" if where else "")
        key = ".".join([name, *map(str, where.values()), *([str(start + 1)] if start else [])]) if number else name
        caption = f"{title}, with its {level(confidence)} band. {_described(array) if number == 0 else ''}".strip()
        shown = part.isel(scenario=slice(start, start + len(LINE_STYLES)))
        yield Chart(key, caption, fan(title, shown, axis, named=array.sizes["scenario"] > 1))
