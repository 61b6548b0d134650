"""The few cells of a store that a report speaks of, and the wording that its chapters share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from uncertainty.arrays import Numbers
from uncertainty.core.cells import PERIOD, POOL, SCENARIO, YEAR, difference_name, is_dimension, leading_cell
from uncertainty.errors import format_list
from uncertainty.reports.content import Chart, ReportTable
from uncertainty.reports.estimates import labels_of, values_at
from uncertainty.reports.outline import ReportData

Parts = list[str | Chart | ReportTable]

MOST_ROWS = 12

_MOST_OUTPUTS, _MOST_DIFFERENCES, _CHARTED_OUTPUTS = 5, 1, 2


@dataclass(frozen=True)
class ReportedCell:
    """An output, or its difference between scenarios, at one cell."""

    name: str
    heading: str
    cell: dict[str, Any]
    charted: bool = True

    @property
    def title(self) -> str:
        """Like "Carbon stock (baseline, total, 2070)"."""
        return self.heading + (f" ({labels_in_words(self.cell)})" if self.cell else "")

    @property
    def series_title(self) -> str:
        """The same without the year."""
        rest = {name: label for name, label in self.cell.items() if name != YEAR}
        return self.heading + (f" ({labels_in_words(rest)})" if rest else "")

    def values(self, dataset: xr.Dataset, measure: str) -> Numbers:
        """`NAME_MEASURE` at the cell."""
        return values_at(dataset[f"{self.name}_{measure}"], self.cell)

    def series(self, array: xr.DataArray) -> xr.DataArray | None:
        """An array at the cell in all years, if there are enough of them for a line."""
        if array.sizes.get(YEAR, 0) < 3 or array[YEAR].dtype.kind not in "iuf":
            return None
        return array.sel({name: label for name, label in self.cell.items() if name != YEAR}).sortby(YEAR)


def reported_cells(store: ReportData, dataset: xr.Dataset, measure: str) -> list[ReportedCell]:
    """The leading cells of the first outputs, those over time before the others, and then of a difference."""
    names: list[str] = dataset.attrs["outputs"]
    compared = {difference_name(name): name for name in names}
    found: dict[bool, list[ReportedCell]] = {False: [], True: []}
    for name in sorted(names, key=lambda name: YEAR not in dataset.variables[f"{name}_{measure}"].dims):
        array = dataset[f"{name}_{measure}"]
        coords = {str(key): labels_of(array, str(key)) for key in array.dims if key != "factor"}
        cell, heading = shown_cell(leading_cell(coords), array), store.style(name).title
        if is_difference := name in compared and len(coords.get(SCENARIO, ())) > 1:
            cell[SCENARIO], heading = (
                coords[SCENARIO][1],
                f"{store.style(compared[name]).title} less {coords[SCENARIO][0]}",
            )
        found[is_difference].append(ReportedCell(name, heading, cell, len(found[is_difference]) < _CHARTED_OUTPUTS))
    return found[False][:_MOST_OUTPUTS] + found[True][:_MOST_DIFFERENCES]


def shown_cell(cell: dict[str, Any], array: xr.DataArray) -> dict[str, Any]:
    """The total of a single pool goes by that pool's name."""
    pool = only_pool(labels_of(array, "pool")) if cell.get("pool") == "total" else None
    return cell if pool is None else cell | {"pool": pool}


def factor_names(dataset: xr.Dataset) -> list[str]:
    """The labels of the dimension `factor`."""
    return [str(name) for name in dataset["factor"].values]


def largest(values: Numbers, most: int = MOST_ROWS) -> list[int]:
    """Where the largest values stand, the very largest first."""
    return [int(index) for index in np.argsort(-values, kind="stable")[:most]]


def rows_note(shown: int, count: int) -> str:
    """Says so if a table is cut."""
    return f"The {shown} largest of {count:,} are shown." if shown < count else ""


def correlation_note(dataset: xr.Dataset) -> list[str]:
    """A paragraph that names the factors which correlation has joined, if there are any."""
    joined = [
        name for name, flag in zip(factor_names(dataset), dataset["factor_correlated"].values, strict=True) if flag
    ]
    return (
        [f"Correlated inputs cannot be told apart, so they form one factor: {format_list(joined, 8)}."]
        if joined
        else []
    )


def headlines(summary: Mapping[str, xr.DataArray]) -> dict[str, xr.DataArray]:
    """The outputs that are shown without being asked for."""
    return {name: without_sum_of_one(array) for name, array in summary.items() if array.attrs.get("role") == "headline"}


def without_sum_of_one(array: xr.DataArray) -> xr.DataArray:
    """The total of a single pool only repeats it."""
    pools = {name: only_pool(labels_of(array, str(name))) for name in array.dims if is_dimension(name, POOL)}
    return array.sel({name: [pool] for name, pool in pools.items() if pool is not None})


def only_pool(labels: Sequence[Any]) -> Any:
    """The label of a single pool that stands beside its total; else None."""
    return next(label for label in labels if label != "total") if len(labels) == 2 and "total" in labels else None


def labels_in_words(where: Mapping[str, Any]) -> str:
    """The labels of a cell, like "baseline, dead wood, 2050"."""
    return ", ".join(
        str(label).replace("_", " ") if is_dimension(dimension, POOL) or dimension == PERIOD else str(label)
        for dimension, label in where.items()
    )
