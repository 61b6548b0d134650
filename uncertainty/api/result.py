"""A finished store in Python."""

from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from uncertainty.errors import InputError, suggestion
from uncertainty.reports.content import Chart
from uncertainty.reports.outline import ReportData
from uncertainty.store.reader import StoreReader

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Result:
    """The groups of a store as xarray datasets: `result.summary`, or `result["summary"]` for any group."""

    _reader: StoreReader

    @property
    def path(self) -> str:
        """Where the store lies."""
        return str(self._reader.address)

    @property
    def attrs(self) -> dict[str, Any]:
        """The store's root attributes: the study, checksums, versions and findings."""
        return self._reader.attrs

    @property
    def groups(self) -> tuple[str, ...]:
        """The names that `result[...]` takes."""
        return self._reader.groups

    @property
    def summary(self) -> xr.Dataset:
        """Each output with the dimension `statistic`."""
        return self["summary"]

    @property
    def draws(self) -> xr.Dataset:
        """Each output with the dimension `draw`."""
        return self["draws"]

    @property
    def parameters(self) -> xr.Dataset:
        """The drawn inputs."""
        return self["parameters"]

    @property
    def figures(self) -> list[str]:
        """The names that `plot` takes: one for each figure of the report."""
        return list(self._charts)

    def plot(self, name: str) -> "Figure":
        """A figure of the report, as a new Matplotlib figure that pyplot does not hold."""
        if name not in self._charts:
            raise InputError(f'{self.path} has no figure "{name}". {suggestion(name, self._charts)}')
        return self._charts[name].draw()

    def table(self) -> pd.DataFrame:
        """The main results, not rounded."""
        from uncertainty.summary.report.main_results import main_results

        columns = ["output", "labels", "central", "lower", "upper", "unit", "mean", "near_zero"]
        results = main_results(self._report)
        return pd.DataFrame([(r.output, r.labels, *r.estimate, r.mean, r.near_zero) for r in results], columns=columns)

    def comparison_table(self) -> pd.DataFrame:
        """Each scenario against each other in the last year, by every output that ranks them; not rounded."""
        from uncertainty.comparison.report.rankings import ScenarioPair, rankings

        pairs = [pair for ranking in rankings(self._report) for pair in ranking.pairs.values()]
        return pd.DataFrame(pairs, columns=list(ScenarioPair._fields))

    @cached_property
    def _report(self) -> ReportData:
        from uncertainty.api.outline import OUTLINE

        return ReportData(self._reader, OUTLINE)

    @cached_property
    def _charts(self) -> dict[str, Chart]:
        from uncertainty.reports.document import charts

        return charts(self._report)

    def __repr__(self) -> str:
        return f"Result({self.path!r}, groups={list(self.groups)})"

    def _repr_html_(self) -> str:
        from uncertainty.reports.document import digest
        from uncertainty.reports.page import render_digest

        return render_digest(digest(self._report))

    def __getitem__(self, group: str) -> xr.Dataset:
        return self._reader.dataset(group).copy(deep=True)  # the caller's to change


def open_store(store: str | PathLike[str]) -> Result:
    """Open the results of an earlier run. This never runs code from the store."""
    return Result(StoreReader.open(store))
