"""The few cells of a store that a report speaks of, and the wording that its chapters share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import xarray as xr

from uncertainty.arrays import Numbers
from uncertainty.core.cells import PERIOD, POOL, YEAR, is_dimension
from uncertainty.reports.estimates import labels_of, values_at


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


def shown_cell(cell: dict[str, Any], array: xr.DataArray) -> dict[str, Any]:
    """The total of a single pool goes by that pool's name."""
    pool = only_pool(labels_of(array, "pool")) if cell.get("pool") == "total" else None
    return cell if pool is None else cell | {"pool": pool}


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
