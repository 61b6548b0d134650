"""The chapters on categories, pools and accounts."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from uncertainty.reports import category_grids
from uncertainty.reports.category_rows import CategoryRows
from uncertainty.reports.content import Chapter, Chart, Grid
from uncertainty.reports.estimates import Estimate, cells_of, labels_in_words, unit_of
from uncertainty.reports.figure_style import INK, MUTED, PALETTE, plain_numbers, short_label, styled_figure
from uncertainty.reports.rounding import level, percent, scaled_unit
from uncertainty.store.reader import StoreReader

_MOST_BARS = 8
_AGREEING = 0.1  # of half Approach 1's interval, at either end
_POOL_CHANGES = {
    "pool_stock_change": "Stock change",
    "pool_net_emission": "Net emission",
    "pool_stock_change_per_ha": "Stock change",
    "pool_net_emission_per_ha": "Net emission",
}


def table_chapter(store: StoreReader, summary: Mapping[str, xr.DataArray]) -> Chapter:
    """Both approaches side by side, their tables, and the key categories."""
    if "approach2" not in store.groups:
        return Chapter("Reporting tables", [])
    rows = CategoryRows(store)
    parts: list[str | Chart | Grid] = [f"{rows.subject} {_agreement(rows)}", category_grids.comparison(rows)]
    if len(rows.key_categories) > 1 and rows.approach2["variance_share"].notna().any():
        largest = rows.approach2.iloc[:-1].dropna(subset="variance_share").nlargest(_MOST_BARS, "variance_share")
        which = (
            f"the {_MOST_BARS} most uncertain categories" if len(rows.key_categories) > _MOST_BARS else "each category"
        )
        parts += [
            Chart(
                "approaches",
                f"How far the {level(rows.confidence)} intervals of the total and of {which} reach from the estimate.",
                partial(_approaches, rows, [len(rows.approach2) - 1, *largest.index]),
            ),
            Chart("variance_shares", f"The share of {which} in the total's variance.", partial(_shares, rows, largest)),
        ]
    parts += _pool_grids(rows, summary)
    parts += [category_grids.approach1_grid(rows), category_grids.approach2_grid(rows)]
    if (key := category_grids.key_category_grid(rows)).rows:
        parts.append(key)
    return Chapter("Reporting tables", parts)


def accounting_chapter(store: StoreReader, summary: Mapping[str, xr.DataArray]) -> Chapter:
    """Each scenario's accounted amount and the credit that can safely be claimed."""
    if "accounting" not in store.groups or not summary:
        return Chapter("Accounting", [])
    accounts = store.dataset("accounting")
    amounts, sure = summary["accounted_amount"].load(), level(accounts.attrs["conservative_confidence"])
    largest = float(abs(amounts.sel(statistic=["lower", "upper"])).max())
    lines = []
    for where, cell in cells_of(amounts):
        if where["scenario"] == accounts.attrs.get("reference_scenario"):
            continue
        amount = Estimate.of(cell)
        credit = amount._replace(central=float(accounts["conservative_credit"].sel(where)))
        shares = [cell.sel(statistic="probability_negative")]
        shares += (
            [summary["accounting_capped"].sel(where | {"statistic": "mean"})] if "accounting_capped" in summary else []
        )
        safe = credit.scaled(largest).at_least()
        lines.append(
            [where["scenario"], *amount.scaled(largest).cells(), safe, *(percent(float(s), 1) for s in shares)]
        )
    header = [
        "Scenario",
        "Amount",
        f"{level(store.attrs['confidence'])} interval",
        f"Credit at {sure}",
        "Draws with a credit",
    ]
    header += ["Draws at the cap"] * ("accounting_capped" in summary)
    note = (
        f"In {scaled_unit(unit_of(amounts), largest)[1]}; a negative amount is a credit. The credit at {sure} is "
        f"reached or exceeded in {sure} of the draws: a one-sided bound."
    )
    return Chapter("Accounting", [accounts.attrs["method"], Grid("Accounted amounts", header, lines, note=note)])


def _agreement(rows: CategoryRows) -> str:
    total, half_width = rows.approach2.iloc[-1], rows.approach1.iloc[-1].level_uncertainty
    sides = np.array([total.latest_year - total.latest_year_lower, total.latest_year_upper - total.latest_year])
    if (abs(sides - half_width) <= _AGREEING * half_width).all():
        return "The two approaches agree on the total's interval to within a tenth of its reach on either side."
    return (
        "The two approaches differ on the total's interval. Report Approach 2: it keeps the correlations and the "
        "skewness that Approach 1 ignores."
    )


def _pool_grids(rows: CategoryRows, summary: Mapping[str, xr.DataArray]) -> list[Grid]:
    """One grid for each period: carbon and CO2, in total and per hectare."""
    arrays = {name: summary[name].load() for name in _POOL_CHANGES if name in summary and rows.has_pools}
    largest = {name: float(abs(array.sel(statistic=["lower", "upper"])).max()) for name, array in arrays.items()}
    header = ["Pool", *(f"{_POOL_CHANGES[n]}, {scaled_unit(unit_of(a), largest[n])[1]}" for n, a in arrays.items())]
    note = f"Estimate and {level(rows.confidence)} interval. A gain is a negative emission."
    grids = []
    for period, words in {"base_year": rows.base_year, "latest_year": rows.latest_year}.items():
        if not (words and arrays):
            continue
        lines = []
        for pool in arrays["pool_net_emission"]["reporting_pool"].to_numpy():
            where = {"reporting_pool": pool, "reporting_period": period}
            cells = (Estimate.of(array.sel(where)).scaled(largest[name]).cells() for name, array in arrays.items())
            name = labels_in_words({"reporting_pool": pool}).capitalize()
            lines.append([name, *(f"{value} ({interval})" for value, interval in cells)])
        grids.append(Grid(f"The pools in {words}", header, lines[:-1], lines[-1], note))
    return grids


def _approaches(rows: CategoryRows, chosen: list[int]) -> Figure:
    drawn, half_width = rows.approach2.loc[chosen], rows.approach1.loc[chosen, "level_uncertainty"]
    divisor, unit = scaled_unit(rows.unit, half_width.max())
    down, up = ((drawn[f"latest_year_{end}"] - drawn["latest_year"]) / divisor for end in ("lower", "upper"))
    places = np.arange(len(chosen))
    with styled_figure(1.5 + 0.32 * len(chosen)) as figure:
        axes = figure.subplots()
        axes.use_sticky_edges = False
        axes.barh(places, up - down, 0.6, down, color=PALETTE[5], label="Approach 2")
        axes.errorbar(
            0 * places,
            places,
            xerr=half_width / divisor,
            fmt="none",
            color=INK,
            capsize=3,
            linewidth=1,
            label="Approach 1",
        )
        axes.axvline(0, color=MUTED, linewidth=0.8)
        axes.set_xlabel(unit)
        _finish_bars(figure, f"Intervals in {rows.latest_year}", drawn)
    return figure


def _shares(rows: CategoryRows, largest: pd.DataFrame) -> Figure:
    places = np.arange(len(largest))
    with styled_figure(1.82 + 0.32 * len(largest)) as figure:
        axes = figure.subplots()
        axes.barh(places, 100 * largest["covariance_share"], 0.6, color=PALETTE[5], label="joint, with correlations")
        axes.plot(100 * largest["variance_share"], places, "D", color=INK, markersize=4, label="own variance")
        axes.set_xlabel("%")
        _finish_bars(figure, f"Shares of the variance in {rows.latest_year}", largest)
    return figure


def _finish_bars(figure: Figure, title: str, shown: pd.DataFrame) -> None:
    (axes,) = figure.axes
    axes.set_yticks(range(len(shown)), [short_label(label, 26) for label in shown["label"]], size=9)
    axes.set_ylim(len(shown) - 0.4, -0.6)
    axes.grid(axis="x")
    plain_numbers(axes.xaxis)
    figure.suptitle(title, x=0.02, ha="left", size=11, weight="bold")
    figure.legend(loc="outside lower center", ncols=2)
