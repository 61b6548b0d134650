"""The IPCC tables, rounded for the page. A percentage whose denominator is near zero is replaced by a flag."""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import pandas as pd

from uncertainty.ipcc.report.rows import CategoryRows
from uncertainty.reports.content import ReportTable
from uncertainty.reports.estimates import NEAR_ZERO, NEAR_ZERO_NOTE, IntervalEstimate
from uncertainty.reports.rounding import MISSING, fixed, level, percent, rounded, scaled_unit, significant

CellMakers: TypeAlias = dict[str, Callable[[Any], str]]
"""For each column heading, the function that formats the cell of a row."""

_WIDEST_PLACES = 2  # of a percentage


def comparison(rows: CategoryRows) -> ReportTable:
    """Return the table that compares the level and the trend of the total between both approaches."""
    first, second, interval = rows.approach1.iloc[-1], rows.approach2.iloc[-1], f"{level(rows.confidence)} interval"

    def both(label: str, name: str, half_width: float) -> list[str]:
        drawn = IntervalEstimate(second[name], second[f"{name}_lower"], second[f"{name}_upper"], rows.unit)
        propagated = drawn._replace(lower=drawn.central - half_width, upper=drawn.central + half_width)
        largest = _largest(rows)
        value, edges = drawn.scaled(largest).cells()
        return [f"{label}, {drawn.scaled(largest).unit}", value, propagated.scaled(largest).cells()[1], edges]

    lines = [
        both(f"Total in {rows.latest_year}", "latest_year", first.level_uncertainty),
        [
            "Its uncertainty, %",
            "",
            _unless(first.level_near_zero, f"±{significant(first.combined_uncertainty_pct)}"),
            _unless(second.level_near_zero, _both_ways(second.combined_minus_pct, second.combined_plus_pct)),
        ],
    ]
    if rows.base_year:
        spread = (second.trend_minus_points + second.trend_plus_points) / 2
        lines += [
            both(f"Change since {rows.base_year}", "change", first.change_uncertainty),
            [
                "Trend in %, uncertainty in points",
                _unless(second.trend_near_zero, rounded(second.trend_pct, spread)),
                _unless(first.trend_near_zero, f"±{significant(first.trend_uncertainty_points)}"),
                _unless(second.trend_near_zero, _both_ways(second.trend_minus_points, second.trend_plus_points)),
            ],
        ]
    note = NEAR_ZERO_NOTE if any(NEAR_ZERO in line for line in lines) else ""
    if rows.base_year and second.base_year < 0:
        note = f"The trend is relative to a sink: it is negative if the sink shrinks. {note}".strip()
    header = ["Quantity", "Estimate", "Approach 1", "Approach 2"]
    return ReportTable(f"The total and its {interval} by both approaches", header, lines, note=note)


def error_propagation_table(rows: CategoryRows) -> ReportTable:
    """Return IPCC Table 3.2 (Approach 1), rounded for reading."""
    table, total = rows.approach1, rows.approach1.iloc[-1]
    divisor, unit = scaled_unit(rows.unit, _largest(rows))
    columns = _first_columns(rows, divisor)
    if rows.has_sectors:
        columns["Activity, %"] = lambda r: _percentage(r.activity_uncertainty_pct)
        columns["Factor, %"] = lambda r: _unless(r.level_near_zero and r.is_pool, _percentage(r.factor_uncertainty_pct))
    columns["Combined, %"] = lambda r: _unless(r.level_near_zero, _percentage(r.combined_uncertainty_pct))
    columns["Combined, ±"] = lambda r: significant(r.level_uncertainty / divisor)
    columns["Variance, %²"] = lambda r: _unless(total.level_near_zero, fixed(r.variance_contribution, 2))
    if rows.base_year:
        for heading, name, places in (
            ("Type A", "type_a", 4),
            ("Type B", "type_b", 4),
            ("Trend from factor", "trend_from_factor", 2),
            ("Trend from activity", "trend_from_activity", 2),
            ("Trend variance", "trend_variance", 2),
        ):
            columns[heading] = _trend_cell(name, places, flagged=total.trend_near_zero)
        if not rows.has_sectors:
            del columns["Trend from activity"]
    note = f"Emissions in {unit}; trend columns in percentage points." if rows.base_year else f"Emissions in {unit}."
    if rows.has_pools:
        note += " A pool enters with the spread of its draws, which stands in the place of the factor's."
    return _report_table("Approach 1: error propagation (IPCC Table 3.2)", table, rows.approach2, columns, note)


def monte_carlo_table(rows: CategoryRows) -> ReportTable:
    """Return IPCC Table 3.3 (Approach 2), rounded for reading."""
    divisor, unit = scaled_unit(rows.unit, _largest(rows))

    def interval(row: Any, name: str) -> str:
        estimate = IntervalEstimate(*(getattr(row, name + end) / divisor for end in ("", "_lower", "_upper")))
        return estimate.cells()[1] if estimate.lower < estimate.upper else MISSING

    columns = _first_columns(rows, divisor)
    columns[f"{level(rows.confidence)} interval"] = lambda r: interval(r, "latest_year")
    if rows.has_sectors:
        columns["Activity, %"] = lambda r: _both_ways(r.activity_minus_pct, r.activity_plus_pct)
        columns["Factor, %"] = lambda r: _both_ways(r.factor_minus_pct, r.factor_plus_pct)
    columns["Combined, %"] = lambda r: _unless(r.level_near_zero, _both_ways(r.combined_minus_pct, r.combined_plus_pct))
    columns["Own share"] = lambda r: percent(r.variance_share)
    columns["Joint share"] = lambda r: percent(r.covariance_share)
    if rows.base_year:
        if not rows.has_sectors or rows.approach2["trend_near_zero"].any():
            columns["Interval of the change"] = lambda r: interval(r, "change")
        columns["Trend, %"] = lambda r: _unless(r.trend_near_zero, _percentage(r.trend_pct))
        columns["Trend, points"] = lambda r: _unless(
            r.trend_near_zero, _both_ways(r.trend_minus_points, r.trend_plus_points)
        )
    note = (
        f"Emissions in {unit}. The own share is a category's variance over the sum of all; the joint share is its "
        "covariance with the total over the total's variance, which counts correlations and may be negative."
    )
    return _report_table("Approach 2: Monte Carlo (IPCC Table 3.3)", rows.approach2, rows.approach2, columns, note)


def key_category_table(rows: CategoryRows) -> ReportTable:
    """Return the table of the key categories by level or by trend, sorted by level."""
    table = rows.key_categories
    kinds = [kind for kind in ("level", "trend") if f"{kind}_key" in table and table[f"{kind}_key"].any()]
    key = table[table[[f"{kind}_key" for kind in kinds]].any(axis=1)].sort_values("level_rank")
    lines = [
        [
            row["label"],
            " and ".join(kind for kind in kinds if row[f"{kind}_key"]),
            *(cell for kind in kinds for cell in (str(row[f"{kind}_rank"]), percent(row[f"{kind}_share"], 1))),
        ]
        for _, row in key.iterrows()
    ]
    header = ["Category", "Key by", *(f"{word} by {kind}" for kind in kinds for word in ("Rank", "Share"))]
    note = (
        "Each category's level, or its departure from the total's trend, is weighted by its uncertainty. "
        f"The largest that together reach {percent(rows.threshold)} are key."
    )
    return ReportTable("Key categories, ranked with their uncertainty", header, lines, note=note)


def _largest(rows: CategoryRows) -> float:
    return float(rows.approach2[["latest_year_lower", "latest_year_upper"]].abs().max(axis=None))


def _first_columns(rows: CategoryRows, divisor: float) -> CellMakers:
    def emission(year: str) -> Callable[[Any], str]:
        def cell(row: Any) -> str:
            spread = (getattr(row, f"{year}_upper") - getattr(row, f"{year}_lower")) / 2
            return getattr(row, f"{year}_key") or rounded(getattr(row, year) / divisor, spread / divisor)

        return cell

    columns: CellMakers = {"Category": lambda row: row.name}
    if rows.has_sectors:
        columns["Gas"] = lambda row: row.gas
    years = {"base_year": rows.base_year, "latest_year": rows.latest_year}
    return columns | {words.removeprefix("the ").capitalize(): emission(year) for year, words in years.items() if words}


def _report_table(
    caption: str, table: pd.DataFrame, drawn: pd.DataFrame, columns: CellMakers, note: str
) -> ReportTable:
    """Format the rows of `table`. Emissions are rounded to suit the Monte Carlo intervals in `drawn`."""
    joined = table.join(drawn[drawn.columns.difference(table.columns)])
    *lines, total = ([cell(row) for cell in columns.values()] for row in joined.itertuples())
    flagged = any(NEAR_ZERO in line for line in (*lines, total))
    total = ["" if cell == MISSING else cell for cell in total]
    return ReportTable(caption, list(columns), lines, total, f"{note} {NEAR_ZERO_NOTE}" if flagged else note)


def _trend_cell(name: str, places: int, *, flagged: bool) -> Callable[[Any], str]:
    return lambda row: _unless(flagged, fixed(getattr(row, name), places))


def _unless(flagged: bool, cell: str) -> str:
    return NEAR_ZERO if flagged else cell


def _percentage(value: float) -> str:
    if not math.isfinite(value) or abs(value) >= 10:
        return fixed(value, 0)
    if abs(value) >= 0.1:
        return significant(round(value, _WIDEST_PLACES))
    return fixed(value, _WIDEST_PLACES if round(value, _WIDEST_PLACES) else 0)


def _both_ways(minus: float, plus: float) -> str:
    if math.isnan(minus + plus):
        return MISSING
    down, up = _percentage(-minus), _percentage(plus)
    if down.removeprefix("−") == up:
        return up if up == "0" else f"±{up}"
    return " / ".join(end if end.startswith("−") or end == "0" else f"+{end}" for end in (down, up))
