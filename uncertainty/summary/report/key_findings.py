"""The main results in plain sentences. The first one opens the report."""

from collections.abc import Iterator, Mapping

import xarray as xr

from uncertainty.comparison.report.rankings import rankings
from uncertainty.comparison.report.sentences import leader
from uncertainty.reports.estimates import IntervalEstimate, title_of, without_sum_of_one
from uncertainty.reports.rounding import level, significant
from uncertainty.store.reader import StoreReader
from uncertainty.summary.report.main_results import main_results

_MOST_SENTENCES = 4


def key_findings(store: StoreReader, summary: Mapping[str, xr.DataArray]) -> list[str]:
    """What the study was set up to answer comes first: its accounts, its total, its surveys, its projection."""
    confidence = store.attrs["confidence"]
    sentences: list[str] = []
    if "accounting" in store.groups and summary:
        sentences += _accounted(store.dataset("accounting"), summary["accounted_amount"], confidence)
    if "category_table" in store.groups and "total_emission" in summary:
        sentences += _total(store.dataset("category_table"), summary, confidence)
    if _has(summary, "inventory_stock", "survey", "inventory_pool"):
        sentences += _surveyed(summary, confidence)
    if _has(summary, "net_emission", "scenario", "pool", "year"):
        sentences += _yearly(summary["net_emission"], confidence)
    if not sentences:
        for result in main_results(summary)[:1]:
            name = title_of(result.output) + (f" ({result.labels})" if result.labels else "")
            sentences.append(f"{name} is {result.estimate.in_words(confidence)} with all inputs at their point values.")
    leaders = [leader(ranking) for ranking in rankings(store) if not ranking.is_term]
    return sentences[:_MOST_SENTENCES] + leaders[:_MOST_SENTENCES]


def _has(summary: Mapping[str, xr.DataArray], name: str, *dimensions: str) -> bool:
    return name in summary and summary[name].dims == (*dimensions, "statistic")


def _sign(estimate: IntervalEstimate, negative: str, positive: str) -> str:
    if estimate.spans_zero:
        return f", which may be {negative} or {positive}"
    return f", {negative if estimate.central < 0 else positive}" if estimate.central else ""


def _accounted(accounting: xr.Dataset, amounts: xr.DataArray, confidence: float) -> Iterator[str]:
    scenario, attrs = accounting.attrs["scenario"], accounting.attrs
    amount = IntervalEstimate.of(amounts.sel(scenario=scenario))
    whose = f" of the scenario {scenario}" if amounts.sizes["scenario"] > 1 else ""
    yield (
        f"Under {attrs['rule']} accounting, the amount{whose} for {attrs['period']} is {amount.in_words(confidence)}"
        f"{_sign(amount, 'a credit', 'a debit')}."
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
    sign = _sign(latest, "a net sink", "a net source") if latest.lower < 0 else ""
    yield f"The total net emission in {table.attrs['latest_year']} is {latest.in_words(confidence)}{sign}."
    if "emission_change" in summary:
        change, base = IntervalEstimate.of(summary["emission_change"]), IntervalEstimate.of(totals[0])
        share = ""
        if base.lower > 0:
            share = f", which is {significant(100 * change.central / base.central)} % of the total then"
        unsure = "; the direction is not certain" if change.spans_zero else ""
        yield f"Since {table.attrs['base_year']} it has changed by {change.in_words(confidence)}{share}{unsure}."


def _surveyed(summary: Mapping[str, xr.DataArray], confidence: float) -> Iterator[str]:
    surveys = summary["inventory_stock"]["survey"].values.tolist()
    if "living" not in summary["inventory_stock"]["inventory_pool"]:
        return
    if "inventory_change" in summary:
        change = IntervalEstimate.of(summary["inventory_change"].sel(inventory_pool="living"))
        yield (
            f"Between the surveys {surveys[-2]} and {surveys[-1]}, the carbon in living trees changed by "
            f"{change.in_words(confidence)}{_sign(change, 'a loss', 'a gain')}."
        )
    stock = IntervalEstimate.of(summary["inventory_stock"].sel(inventory_pool="living", survey=surveys[-1]))
    yield f"At the survey {surveys[-1]}, the living trees held {stock.in_words(confidence)}."


def _yearly(net_emission: xr.DataArray, confidence: float) -> Iterator[str]:
    last = without_sum_of_one(net_emission).isel(scenario=0, year=-1)
    pool = "total" if "total" in last["pool"] else str(last["pool"][0].item())
    estimate = IntervalEstimate.of(last.sel(pool=pool))
    what = "all pools together" if pool == "total" else "the pool " + pool.replace("_", " ")
    under = f" in the scenario {last['scenario'].item()}" if net_emission.sizes["scenario"] > 1 else ""
    yield (
        f"In {last['year'].item()}, the net emission of {what}{under} is "
        f"{estimate.in_words(confidence)}{_sign(estimate, 'a sink', 'a source')}."
    )
