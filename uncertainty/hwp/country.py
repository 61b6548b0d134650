"""Read a study's statistics once, and prepare the national pools of all its cases."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from uncertainty.arrays import Floats
from uncertainty.errors import Finding, InputError, suggestion
from uncertainty.hwp.approaches import SystemBoundary, needs
from uncertainty.hwp.cases import ProductsCase
from uncertainty.hwp.faostat import read_records
from uncertainty.hwp.national import NationalPools
from uncertainty.hwp.statistics import ActivityData, spans, yearly_series
from uncertainty.hwp.timeline import Timeline
from uncertainty.tables.reader import read_table
from uncertainty.tables.table import Table


@dataclass
class Country:
    """The statistics of the study's area."""

    statistics: ActivityData
    layout: str
    findings: list[Finding] = field(default_factory=list)

    @classmethod
    def read(cls, cases: list[ProductsCase]) -> "Country":
        """All that any of the cases needs."""
        first = cases[0]
        if first.settings.activity is None:
            raise first.error("activity", 'this key is required. Name the statistics, like activity = "faostat.csv".')
        needed: dict[str, set[str]] = {}
        for case in cases:
            for item, flows in needs(case.settings).items():
                needed.setdefault(item, set()).update(flows)
        table = read_table(first.settings.activity)
        records = read_records(table, first.settings.area, functools.partial(first.error, "area"))
        statistics = yearly_series(records, needed, first)
        return cls(statistics, records.layout, list(statistics.findings))

    def pools(
        self, case: ProductsCase, end_year: int | None, *, departure: float = 0.0, tied: bool = True
    ) -> NationalPools:
        """One case until `end_year`. A fan's `departure` is its extra growth; `tied` applies a stated harvest."""
        timeline = Timeline.for_case(case, self.statistics.years, end_year)
        keys, statistics = case.settings.projection, self.statistics.until(timeline.data_years[-1])
        future = range(timeline.data_years.stop, max(timeline.years.stop, timeline.data_years.stop))
        course = np.ones(len(future))
        if future and keys.method == "series":
            statistics = statistics.followed_by(self._series(case, future))
        if future and keys.method == "harvest" and tied:
            course *= case.harvest_factor
            if keys.harvest:
                course *= self.harvest_m3(case, future) / self.base_harvest_m3(case, timeline)
        if departure:
            if (first := keys.fan_year or future.start) not in future:
                raise case.error("projection.fan_year", f"the projection covers {spans(future)}. Choose one of these.")
            course *= (1 + departure) ** np.maximum(np.array(future) - first + 1, 0)
        boundary = SystemBoundary.for_case(case, statistics, len(timeline.data_years))
        return NationalPools.for_case(case, timeline, boundary, course)

    def base_harvest_m3(self, case: ProductsCase, timeline: Timeline) -> float:
        """The mean harvest of the years whose inflow is the base of the projection."""
        years = timeline.data_years[-case.settings.projection.base_years :]
        if (mean := float(self.harvest_m3(case, years).mean())) == 0:
            raise case.error("projection.harvest", f"nothing was harvested in {spans(years)}. Raise base_years.")
        return mean

    def harvest_m3(self, case: ProductsCase, years: range) -> Floats:
        """The stated harvest in each of these years."""
        assert case.settings.projection.harvest is not None
        table = _rows_of_scenario(read_table(case.settings.projection.harvest), case)
        table.require("year", "harvest_m3")
        stated, volume = table.years("year", whole=True), table.numbers("harvest_m3")
        table.refuse(volume < 0, "harvest_m3", "{value} is negative. Give the volume that was cut.")
        repeated = np.ones(len(table), dtype=bool)
        repeated[np.unique(stated, return_index=True)[1]] = False
        table.refuse(repeated, "year", "{value} stands there twice. Delete one row.")
        if absent := [year for year in years if year not in stated]:
            raise InputError(f"{table.name}: has no harvest for {spans(absent)}. Add these years.")
        self._note(Finding("note", "tables", note) for note in table.notes)
        return np.array([volume[stated == year].item() for year in years])

    def _series(self, case: ProductsCase, future: range) -> ActivityData:
        if case.settings.projection.series is None:
            raise case.error("projection.series", 'this method needs a table. Add it, like series = "future.csv".')
        table = _rows_of_scenario(read_table(case.settings.projection.series), case)
        records = read_records(table, self.statistics.area or None, functools.partial(case.error, "area"))
        later = yearly_series(records, needs(case.settings), case, future)
        self._note(later.findings)
        return later

    def _note(self, findings: Iterable[Finding]) -> None:
        self.findings += [finding for finding in findings if finding not in self.findings]


def _rows_of_scenario(table: Table, case: ProductsCase) -> Table:
    """In a table with the column `scenario`, the scenario's own rows and those that name none."""
    if not table.has("scenario"):
        return table
    names = np.asarray(table.text("scenario", required=False))
    if (names != "").any() and case.scenario not in names:
        advice = suggestion(case.scenario, set(names) - {""})
        raise InputError(f'{table.name}: has no rows for the scenario "{case.scenario}". {advice}')
    return table.select((names == "") | (names == case.scenario))
