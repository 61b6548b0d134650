"""The IPCC tables as worksheets."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import pandas as pd

from uncertainty.ipcc.report.rows import CategoryRows
from uncertainty.reports.outline import ReportData
from uncertainty.reports.rounding import decimals, level, percent
from uncertainty.reports.sheets import Book, Heading, Number, Sheet

_FLAG = "near zero: use the absolute interval"


class _Column(NamedTuple):
    name: str
    heading: str
    places: int | None = None  # None: an emission, shown to the digit that the table's uncertainties support


_APPROACH_1 = (
    _Column("base_year", "C: Base year"),
    _Column("latest_year", "D: Latest year"),
    _Column("activity_uncertainty_pct", "E: Activity data uncertainty, %", 1),
    _Column("factor_uncertainty_pct", "F: Emission factor uncertainty, %", 1),
    _Column("combined_uncertainty_pct", "G: Combined uncertainty, %", 1),
    _Column("variance_contribution", "H: Contribution to variance, %²", 3),
    _Column("type_a", "I: Type A sensitivity", 4),
    _Column("type_b", "J: Type B sensitivity", 4),
    _Column("trend_from_factor", "K: Trend uncertainty from factor, points", 3),
    _Column("trend_from_activity", "L: Trend uncertainty from activity, points", 3),
    _Column("trend_variance", "M: Contribution to trend variance, points²", 3),
    _Column("level_uncertainty", "Absolute uncertainty of D, ±"),
    _Column("change_uncertainty", "Absolute uncertainty of D − C, ±"),
)
_APPROACH_2 = (
    _Column("base_year", "Base year"),
    _Column("latest_year", "Latest year"),
    *(
        _Column(f"{name}_{side}_pct", f"{words} ({sign}) %", 1)
        for name, words in (("activity", "Activity data"), ("factor", "Emission factor"), ("combined", "Combined"))
        for side, sign in (("minus", "−"), ("plus", "+"))
    ),
    _Column("variance_share", "Share of the summed variances", 3),
    _Column("covariance_share", "Covariance share of the total", 3),
    _Column("trend_pct", "Trend, %", 1),
    _Column("trend_minus_points", "Trend (−) points", 1),
    _Column("trend_plus_points", "Trend (+) points", 1),
    _Column("latest_year_lower", "Latest year, lower"),
    _Column("latest_year_upper", "Latest year, upper"),
    _Column("change_lower", "Change, lower"),
    _Column("change_upper", "Change, upper"),
)
_KEY = tuple(
    _Column(f"{kind}_{name}", f"{kind.capitalize()}: {name}", places)
    for kind in ("level", "trend")
    for name, places in (("rank", 0), ("share", 3), ("cumulative", 3), ("key", 0))
)


def write_category_sheets(book: Book, store: ReportData) -> None:
    """Write the worksheets for Table 3.2, Table 3.3 and the key categories."""
    if "approach2" not in store.groups:
        return
    rows = CategoryRows(store)
    introduction = f"{rows.introduction} In {rows.unit}; uncertainties describe the {level(rows.confidence)} interval."
    sheet = _table(book, "Table 3.2", "Approach 1: error propagation", introduction, rows, rows.approach1, _APPROACH_1)
    total = rows.approach1.iloc[-1]
    results = [
        ["Uncertainty of the total, %", "", Number(total.combined_uncertainty_pct, 2), _flag(total.level_near_zero)]
    ]
    if rows.base_year:
        flag = _flag(total.trend_near_zero)
        results.append(["Trend, %", "", Number(total.trend_pct, 2), flag])
        results.append(["Uncertainty of the trend, points", "", Number(total.trend_uncertainty_points, 2), flag])
    sheet.table(
        [Heading("Result", numeric=False), Heading(""), Heading("Value"), Heading("", numeric=False)],
        results,
        main=False,
    )
    sheet.note(
        "Errors are taken as normal and as independent between categories; an asymmetric one by its larger side."
    )
    if rows.has_pools:
        sheet.note("A pool enters with the spread of its draws in F, and with its covariance between the years in K.")

    sheet = _table(book, "Table 3.3", "Approach 2: Monte Carlo", introduction, rows, rows.approach2, _APPROACH_2)
    sheet.note(
        "Combined (−) is the way down from the estimate and (+) the way up, in percent of its size, also for a sink."
    )
    sheet.note("The covariance share, cov(category, total) / var(total), counts correlations and may be negative.")

    rule = (
        f"Level and trend, weighted by uncertainty. The largest that together reach {percent(rows.threshold)} are key."
    )
    _table(book, "Key categories", "Key categories", rule, rows, rows.key_categories.sort_values("level_rank"), _KEY)


def _table(
    book: Book,
    name: str,
    title: str,
    introduction: str,
    rows: CategoryRows,
    table: pd.DataFrame,
    columns: Sequence[_Column],
) -> Sheet:
    columns = [column for column in columns if column.name in table]
    flags = [flag for flag in ("level_near_zero", "trend_near_zero") if flag in table and table[flag].any()]
    letters = ("A: ", "B: ") if columns[0].heading.startswith("C: ") else ("", "")
    headings = [Heading(f"{letters[0]}Category", 34, False), Heading(f"{letters[1]}Gas", 9, False)]
    digits = len(f"{rows.approach1['latest_year'].abs().max():,.0f}")
    width = max(12, digits + 6)
    headings += [Heading(column.heading, width) for column in columns]
    headings += [Heading(f"{flag.partition('_')[0].capitalize()} in %", 36, False) for flag in flags]
    spreads = rows.approach1["level_uncertainty"]
    places = decimals(rows.approach1["latest_year"].abs().max(), spreads[spreads > 0].min())

    def cells(row: Any) -> Iterator[object]:
        yield from (row["name"], row["gas"])
        for column in columns:
            value = row[column.name]
            key = row[f"{column.name}_key"] if column.name in ("base_year", "latest_year") else ""
            yield key or (
                value
                if isinstance(value, bool)
                else Number(value, min(places, 4) if column.places is None else column.places)
            )
        yield from (_flag(row[flag]) for flag in flags)

    lines = [list(cells(row)) for row in table.to_dict("records")]
    total = lines.pop() if "latest_year" in table else []
    sheet = Sheet(book, name, title, [heading.width for heading in headings])
    sheet.note(introduction)
    sheet.table(headings, lines, total)
    return sheet


def _flag(near_zero: bool) -> str:
    return _FLAG if near_zero else ""
