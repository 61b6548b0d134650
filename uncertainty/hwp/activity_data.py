"""The activity data of HWP as complete yearly series of production and trade, with findings on filled gaps."""

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from uncertainty.arrays import Floats
from uncertainty.errors import Finding, InputError, format_list, suggestion
from uncertainty.hwp.cases import ProductsCase
from uncertainty.hwp.faostat import ActivityRecords
from uncertainty.hwp.items import FLOWS, items, with_parts

_SUSPECT_JUMP = 300  # from one year to the next; a slip of the unit makes it about 1000


@dataclass(frozen=True)
class ActivityData:
    """The yearly production, import and export of each item in one area, in m³/yr or t/yr."""

    area: str
    years: range
    series: dict[str, Floats]  # by item: (flow, year)
    findings: list[Finding]

    def until(self, last_year: int) -> "ActivityData":
        """Return the activity data without the years after `last_year`."""
        years = range(self.years[0], last_year + 1)
        return ActivityData(self.area, years, {name: s[:, : len(years)] for name, s in self.series.items()}, [])

    def followed_by(self, later: "ActivityData") -> "ActivityData":
        """Append the years of `later`, for the items that both sets of data have."""
        series = {name: np.hstack([self.series[name], s]) for name, s in later.series.items() if name in self.series}
        return ActivityData(self.area, range(self.years[0], later.years.stop), series, later.findings)


def yearly_series(
    records: ActivityRecords, flows_by_item: Mapping[str, Iterable[str]], case: ProductsCase, years: range | None = None
) -> ActivityData:
    """Build the series of these items and flows. By default they cover all years with data on products."""
    for name in case.settings.absent_items:
        if name not in items():
            raise case.error("absent_items", f'there is no item "{name}". {suggestion(name, items())}')
    wanted = {part: set(flows) for name, flows in flows_by_item.items() for part in with_parts(name)}
    cells = records.cells[records.cells["item"].isin(list(wanted))]
    years = _covered_years(records, wanted, case, years)
    cells = cells[cells["year"].between(years[0], years[-1])]
    grids = {name: np.full((len(FLOWS), len(years)), np.nan) for name in wanted}
    for name, rows in cells.groupby("item"):
        grids[name][rows["flow"].map(FLOWS.index).to_numpy(), rows["year"].to_numpy() - years[0]] = rows["value"]
    if records.layout == "plain table" and "osb" in grids and np.isnan(grids["osb"]).all():
        grids["osb"][~np.isnan(grids["particle_board"])] = 0.0  # particle board includes it
    findings = [*records.findings, *_reconcile_replaced_items(grids, years, records.file)]
    _refuse_missing(records, grids, wanted, case)
    findings += _fill_gaps(grids, wanted, years, case, records.file)
    series = {name: np.sum([grids[part] for part in with_parts(name)], axis=0) for name in flows_by_item}
    return ActivityData(records.area, years, series, findings + _check_jumps(series, years, records.file))


def format_years(years: Iterable[int]) -> str:
    """Format rising years as ranges, such as "1961-1969, 1975"."""
    runs = [[year for _, year in run] for _, run in itertools.groupby(enumerate(years), lambda pair: pair[1] - pair[0])]
    return format_list((f"{run[0]}-{run[-1]}" if len(run) > 1 else run[0] for run in runs), 8)


def _covered_years(
    records: ActivityRecords, wanted: Mapping[str, set[str]], case: ProductsCase, years: range | None
) -> range:
    products = [name for name in wanted if items()[name].role in ("product", "part", "aggregate")]
    present = set(records.cells[records.cells["item"].isin(products)]["year"])
    if not present:
        raise _missing_items(records, products, case)
    years = years or range(min(present), max(present) + 1)
    if absent := [year for year in years if year not in present]:
        raise InputError(
            f"{records.file}: has no values for {format_years(absent)}. Every year of {format_years(years)} is needed."
        )
    return years


def _reconcile_replaced_items(grids: dict[str, Floats], years: range, file: str) -> list[Finding]:
    """Reconcile, in place, the items that FAOSTAT has replaced by others.

    An item is 0, not missing, in the years in which another item takes its place. Where both have values, only the
    newer items count.
    """
    findings = []
    for name, old in grids.items():
        if successors := items()[name].replaced_by:
            new = np.array([grids[successor] for successor in successors])
            twice = (old > 0) & (new > 0).any(axis=0)
            if twice.any():
                message = (
                    f"{file} gives both {name} and the items that replace it ({', '.join(successors)}) in "
                    f"{format_years(np.array(years)[twice.any(axis=0)])}. Only the latter were counted."
                )
                findings.append(Finding("warning", "statistics", message))
                old[twice] = 0.0
            old_in_use, new_in_use = ~np.isnan(old).all(axis=0), ~np.isnan(new).all(axis=(0, 1))
            old[np.isnan(old) & new_in_use] = 0.0
            for successor in successors:
                grids[successor][np.isnan(grids[successor]) & old_in_use & ~new_in_use] = 0.0
    return findings


def _refuse_missing(
    records: ActivityRecords, grids: dict[str, Floats], wanted: Mapping[str, set[str]], case: ProductsCase
) -> None:
    for flow in FLOWS:
        if any(flow in flows for flows in wanted.values()) and flow not in set(records.cells["flow"]):
            raise InputError(f"{records.file}: has no {flow} at all, which this approach needs. Add it.")
    present = {*records.cells["item"], *case.settings.absent_items}
    missing = [name for name, grid in grids.items() if name not in present and np.isnan(grid).all(axis=0).any()]
    if records.layout == "plain table":  # its particle board stands for all the parts
        missing = [name for name in missing if not items()[name].part_of]
    if missing:
        raise _missing_items(records, missing, case)


def _missing_items(records: ActivityRecords, missing: list[str], case: ProductsCase) -> InputError:
    coded = records.layout != "plain table"
    names = ", ".join(f"{name} (item {items()[name].fao_code})" if coded else name for name in missing)
    listed = ", ".join(f'"{name}"' for name in [*case.settings.absent_items, *missing])
    cure = f"Add the rows, or confirm that there is none with absent_items = [{listed}]."
    if (
        {items()[name].group for name in missing if items()[name].role == "product"}
        & {"sawnwood", "panels"}
        & set(records.cells["item"])
    ):
        cure += ' To use the totals of sawnwood and panels in their place, set carbon_factors = "aggregate".'
    whose = f" for {records.area}" if records.area else ""
    return case.error("activity", f"{records.file} has no {names}{whose}. {cure}")


def _fill_gaps(
    grids: dict[str, Floats], wanted: Mapping[str, set[str]], years: range, case: ProductsCase, file: str
) -> list[Finding]:
    """Fill missing values in place, with 0 or by linear interpolation, and return a warning for each method."""
    filled: dict[str, list[str]] = {"counted as 0": [], "interpolated": []}
    axis = np.array(years)
    for name, grid in grids.items():
        gaps: dict[tuple[str, str], list[str]] = {}
        for flow, row in zip(FLOWS, grid, strict=True):
            blank = np.isnan(row)
            if case.settings.gaps == "interpolate" and not blank.all():
                row[blank] = np.interp(axis[blank], axis[~blank], row[~blank], left=np.nan, right=np.nan)
            for how, where in (("counted as 0", np.isnan(row)), ("interpolated", blank & ~np.isnan(row))):
                if where.any() and flow in wanted[name] and name not in case.settings.absent_items:
                    gaps.setdefault((how, format_years(axis[where])), []).append(flow)
            row[np.isnan(row)] = 0.0
        for (how, when), flows in gaps.items():
            filled[how].append(f"{name} ({' and '.join(flows)}) in {when}")
    return [
        Finding("warning", "gaps", f"{file} has gaps, which were {how}: {'; '.join(where)}.")
        for how, where in filled.items()
        if where
    ]


def _check_jumps(series: dict[str, Floats], years: range, file: str) -> list[Finding]:
    """Warn of production that changes so much from one year to the next that its unit is probably wrong."""
    findings = []
    for name, (production, *_) in series.items():
        less, more = np.minimum(production[:-1], production[1:]), np.maximum(production[:-1], production[1:])
        if (jumped := (less > 0) & (more > _SUSPECT_JUMP * less)).any():
            message = (
                f"{file}: the production of {name} changes more than {_SUSPECT_JUMP}-fold in "
                f"{format_years(np.array(years[1:])[jumped])}. Check its unit."
            )
            findings.append(Finding("warning", "statistics", message))
    return findings
