"""The chapters on targets, on broken constraints and on the value of perfect information."""

import math

import xarray as xr

from uncertainty.optimization.names import INFORMATION, PRICE, RATE, REACHED
from uncertainty.optimization.report.optima import Optima
from uncertainty.reports.content import Chapter, ReportTable
from uncertainty.reports.estimates import statistics_of, unit_of
from uncertainty.reports.rounding import chance, level, percent, rounded, with_interval


def target_chapter(optima: Optima) -> Chapter:
    """Return the chapter on the carbon price that reaches each target. It is empty without targets."""
    title = "The price that reaches a target"
    if "target_price" not in optima.grid:
        return Chapter(title, [])
    lowest = optima.grid["target_price"]
    targets = [f"{target:g} {unit_of(optima.grid['mean_sink'])}" for target in lowest[lowest.dims[-1]].values]
    rows = zip(lowest[RATE].values, lowest.values, strict=True)
    central = ReportTable(
        f"The carbon price in {optima.price_unit} at which the mean sink reaches each target",
        ["Interest rate", *targets],
        [[level(rate), *(_bracket(price, optima.prices) for price in prices)] for rate, prices in rows],
        note=f"With {optima.timber_level} and all inputs at their point values. Only the study's prices were tried.",
    )
    columns = [_probabilities(results, REACHED) for results in (optima.replay, optima.reoptimized) if results]
    odds = ReportTable(
        f"The probability that the target is reached, with {optima.terms}",
        [optima.price_heading, *targets],
        [
            [f"{price:g}", *map(" / ".join, zip(*cells, strict=True))]
            for price, *cells in zip(optima.prices, *columns, strict=True)
        ],
        note="If the schedule is kept" + (" / if it is solved anew in each draw." if optima.reoptimized else "."),
    )
    return Chapter(title, [central, odds])


def constraint_chapter(optima: Optima) -> Chapter:
    """Return the chapter on how often a kept schedule breaks a constraint, and how often none is feasible."""
    replay, again = optima.replay, optima.reoptimized
    names = [str(name).replace("_", " ").capitalize() for name in replay["constraint"].values]
    lacking = statistics_of(replay["shortfall_share"], "mean", "upper")
    rows = zip(optima.prices, _probabilities(replay, "broken"), lacking, strict=True)
    table = ReportTable(
        f"The share of draws in which a kept schedule breaks a constraint, with {optima.terms}",
        [optima.price_heading, *names, "Volume lacking, mean", "Volume lacking, upper edge"],
        [[f"{price:g}", *shares, *(percent(share, 1) for share in volume)] for price, shares, volume in rows],
        note="One year of one class or group is enough. Supply is broken where less stands than is scheduled; the "
        "last columns give that as a share of all that was scheduled.",
    )
    lead = "An optimum lies on its constraints, so a schedule that is kept whatever happens will often break them."
    parts: list[str | ReportTable] = [lead, table]
    if again:
        counts = (again["broken"].sel(statistic="mean").max(PRICE) * again.attrs["draws"]).round().values
        missed = [f"{name.lower()} in {count:,.0f}" for name, count in zip(names, counts, strict=True) if count]
        parts.append(
            f"Of the {again.attrs['draws']:,} draws that were solved anew, some allow no schedule that keeps every "
            f"constraint: {', '.join(missed)}. They stay in the bands, with the schedule that comes nearest."
            if missed
            else f"Each of the {again.attrs['draws']:,} draws that were solved anew kept every constraint."
        )
    return Chapter("How often the constraints break", parts)


def information_chapter(optima: Optima) -> Chapter:
    """Return the chapter on the value of perfect information. It is empty if no draw was reoptimized."""
    title = "The value of perfect information"
    if not (again := optima.reoptimized):
        return Chapter(title, [])
    value, rows = again[INFORMATION], []
    columns = statistics_of(value, "mean", "mean_mc_error", "lower", "upper")
    for price, (mean, error, lower, upper) in zip(optima.prices, columns, strict=True):
        interval = with_interval(mean, lower, upper)[1]
        rows.append([f"{price:g}", rounded(mean, error), rounded(error, error), interval])
    lead = (
        "A planner who knew the draw beforehand would choose that draw's own best schedule. That knowledge's value "
        "is what the schedule gains, in the net present value of timber and carbon, over the one that is best at the "
        "point values. To compare like with like, the planner may miss a floor by as much as that schedule does."
    )
    table = ReportTable(
        f"The gain from perfect information, in {unit_of(value)} over {again.attrs['draws']:,} draws, "
        f"with {optima.terms}",
        [optima.price_heading, "Mean", "Monte Carlo error", f"{level(optima.confidence)} interval"],
        rows,
        note=optima.too_few,
    )
    return Chapter(title, [lead, table])


def _probabilities(results: xr.Dataset, name: str) -> list[list[str]]:
    shares = results[name].sel(statistic="mean").values
    return [[chance(share, results.attrs["draws"]) for share in row] for row in shares]


def _bracket(price: float, prices: list[float]) -> str:
    if math.isnan(price):
        return f"not up to {prices[-1]:g}"
    place = prices.index(price)
    return f"over {prices[place - 1]:g}, up to {price:g}" if place else f"{price:g} or less" if price else "0"
