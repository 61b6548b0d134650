"""The accounted amount and the total net emission, in the sentences that open the report."""

from collections.abc import Iterator, Mapping

import xarray as xr

from uncertainty.reports.estimates import IntervalEstimate
from uncertainty.reports.outline import ReportData
from uncertainty.reports.rounding import level, significant
from uncertainty.summary.report.key_findings import sign_in_words


def key_findings(store: ReportData) -> Iterator[str]:
    """Describe the accounted amount, then the total of all categories and its change."""
    summary, confidence = store.summary, store.attrs["confidence"]
    if "accounting" in store.groups and summary:
        yield from _accounted(store.dataset("accounting"), summary["accounted_amount"], confidence)
    if "category_table" in store.groups and "total_emission" in summary:
        yield from _total(store.dataset("category_table"), summary, confidence)


def _accounted(accounting: xr.Dataset, amounts: xr.DataArray, confidence: float) -> Iterator[str]:
    scenario, attrs = accounting.attrs["scenario"], accounting.attrs
    amount = IntervalEstimate.of(amounts.sel(scenario=scenario))
    whose = f" of the scenario {scenario}" if amounts.sizes["scenario"] > 1 else ""
    yield (
        f"Under {attrs['rule']} accounting, the amount{whose} for {attrs['period']} is {amount.in_words(confidence)}"
        f"{sign_in_words(amount, 'a credit', 'a debit')}."
    )
    credit = float(accounting["conservative_credit"].sel(scenario=scenario))
    sure = level(attrs["conservative_confidence"])
    if credit > 0:
        scaled = amount._replace(central=credit).scaled()
        yield f"With {sure} confidence the credit is at least {scaled.at_least()} {scaled.unit}."
    else:
        yield f"No credit can be claimed with {sure} confidence."


def _total(table: xr.Dataset, summary: Mapping[str, xr.DataArray], confidence: float) -> Iterator[str]:
    totals = summary["total_emission"]
    if totals.attrs["role"] != "headline":
        return
    latest = IntervalEstimate.of(totals[-1])
    sign = sign_in_words(latest, "a net sink", "a net source") if latest.lower < 0 else ""
    yield f"The total net emission in {table.attrs['latest_year']} is {latest.in_words(confidence)}{sign}."
    if "emission_change" in summary:
        change, base = IntervalEstimate.of(summary["emission_change"]), IntervalEstimate.of(totals[0])
        share = ""
        if base.lower > 0:
            share = f", which is {significant(100 * change.central / base.central)} % of the total then"
        unsure = "; the direction is not certain" if change.spans_zero else ""
        yield f"Since {table.attrs['base_year']} it has changed by {change.in_words(confidence)}{share}{unsure}."
