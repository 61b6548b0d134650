"""The short table of main results, for the terminal, the notebook and the top of the page."""

import itertools
from collections.abc import Mapping
from typing import NamedTuple

import xarray as xr

from uncertainty.reports.content import ReportTable
from uncertainty.reports.estimates import (
    NEAR_ZERO,
    NEAR_ZERO_NOTE,
    IntervalEstimate,
    cells_of,
    headlines,
    labels_in_words,
    statistics_of,
    title_of,
)
from uncertainty.reports.rounding import MISSING, level, rounded

_MOST_ROWS_PER_OUTPUT = 12
_OFF_CENTRE = 0.1  # of half the interval: a mean this far from the estimate is shown beside it


class MainResult(NamedTuple):
    """One row, not yet rounded."""

    output: str
    labels: str
    estimate: IntervalEstimate
    mean: float
    near_zero: bool  # the denominator of its percentage has an interval that includes zero

    @property
    def name(self) -> str:
        """The output and its labels in words."""
        return title_of(self.output) + (f": {self.labels}" if self.labels else "")

    @property
    def is_wild(self) -> bool:
        """Whether the result is itself a percentage of something near zero."""
        return self.near_zero and self.output == "emission_trend"


def main_results(summary: Mapping[str, xr.DataArray]) -> list[MainResult]:
    """The headline outputs: totals where there are any, in the last year and at the last survey."""
    results = []
    for name, array in headlines(summary).items():
        for where, cell in itertools.islice(cells_of(_narrowed(array, summary)), _MOST_ROWS_PER_OUTPUT):
            estimate = denominator = IntervalEstimate.of(cell)
            if name == "emission_trend" and "total_emission" in summary:
                denominator = IntervalEstimate.of(summary["total_emission"][0])
            told = {key: label for key, label in where.items() if label != "baseline" or array.sizes[key] > 1}
            mean = statistics_of(cell, "mean").item()
            results.append(MainResult(name, labels_in_words(told), estimate, mean, denominator.spans_zero))
    return results


def overview(summary: Mapping[str, xr.DataArray], confidence: float) -> ReportTable:
    """The main results, rounded; the rows of one output share a unit."""
    results = main_results(summary)
    skewed = any(
        abs(result.mean - result.estimate.central)
        > _OFF_CENTRE * (result.estimate.upper - result.estimate.lower) / 2
        > 0
        for result in results
        if not result.is_wild
    )
    rows = []
    for result in results:
        largest = max(abs(other.estimate.central) for other in results if other.output == result.output)
        rows.append(_row(result, largest, with_mean=skewed))
    notes = ["The estimate has all inputs at their point values."]
    if any(_narrowed(a, summary)[..., 0].size > _MOST_ROWS_PER_OUTPUT for a in headlines(summary).values()):
        notes.append(f"Only the first {_MOST_ROWS_PER_OUTPUT} values of an output are listed; the store has all.")
    if any(result.near_zero for result in results):
        notes.append(NEAR_ZERO_NOTE)
    header = ["Result", "Estimate", f"{level(confidence)} interval", "Unit", "Relative", *["Mean"] * skewed]
    return ReportTable("Main results", header, rows, note=" ".join(notes))


def _row(result: MainResult, largest: float, *, with_mean: bool) -> list[str]:
    if result.is_wild:
        return [result.name, NEAR_ZERO, NEAR_ZERO, "%", MISSING, *[NEAR_ZERO] * with_mean]
    estimate = result.estimate.scaled(largest)
    mean = result.estimate._replace(central=result.mean).scaled(largest).central
    relative = MISSING if result.output == "emission_trend" else estimate.relative()
    spread = (estimate.upper - estimate.lower) / 2
    value, interval = estimate.cells()
    return [
        result.name,
        value,
        interval if spread else MISSING,
        estimate.unit,
        relative,
        *[rounded(mean, spread)] * with_mean,
    ]


def _narrowed(array: xr.DataArray, summary: Mapping[str, xr.DataArray]) -> xr.DataArray:
    sums = {"pool": "total"} | ({"inventory_pool": "living"} if "stock" in summary else {})
    if array.name == "inventory_change" and "living" in array.coords.get(
        "inventory_pool", ()
    ):  # others are measured once
        array = array.sel(inventory_pool=slice(None, "living"))
    for dimension, label in sums.items():
        if dimension in array.dims and label in array[dimension]:
            array = array.sel({dimension: [label]})
    return array.isel({dimension: [-1] for dimension in ("year", "survey") if dimension in array.dims})
