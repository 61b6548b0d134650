"""The carbon pools of a process model, and their net emissions in the years that are reported."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from uncertainty.arrays import Floats
from uncertainty.core.cells import YEARLY
from uncertainty.core.model import Output, Results, output_named
from uncertainty.core.pipeline import Pipeline
from uncertainty.errors import suggestion
from uncertainty.study.categories import period_in_words
from uncertainty.study.schema import Study
from uncertainty.units import CO2_PER_CARBON

_SUMS = ("total", "living")


@dataclass(frozen=True)
class ReportedPools:
    """Where a model's results hold them. No pool here is a sum of others."""

    rows: dict[str, int]  # by pool
    scenarios: Sequence[str]
    scenario: int  # the one that the tables show
    periods: dict[str, str]  # in words, by "base_year" and "latest_year"; the first may be missing
    years: Sequence[Sequence[int]] | None  # each period's places on the axis `year`; None for the surveyed change
    unit: str

    @property
    def per_hectare(self) -> bool:
        """Whether the model has no area."""
        return "/ha" in self.unit

    def net_emissions(self, results: Results) -> Floats:
        """The yearly mean of each period as (scenario, pool, period, draw), in t CO2; a sink is negative."""
        if self.years is None:
            return -CO2_PER_CARBON * results["inventory_change"][None, list(self.rows.values()), None]
        return self.period_means(results["net_emission"])

    def period_means(self, yearly: Floats) -> Floats:
        """(scenario, pool, year, draw) to (scenario, pool, period, draw), without the pools that are sums."""
        rows = list(self.rows.values())
        return np.stack([sum(yearly[:, rows, year] for year in years) / len(years) for years in self.years or ()], 2)


def find_pools(pipeline: Pipeline, study: Study) -> ReportedPools | None:
    """Those of `net_emission`, or else of `inventory_change`; None if the model has neither."""
    yearly = output_named(pipeline.outputs, "net_emission", *YEARLY)
    surveyed = output_named(pipeline.outputs, "inventory_change", "inventory_pool")
    wanted = study.reporting.pools_from
    if yearly and yearly.unit in ("t CO2/yr", "t CO2/ha/yr") and wanted != "inventory":
        return _yearly_pools(yearly, study)
    if surveyed and surveyed.unit in ("t C/yr", "t C/ha/yr") and wanted != "projection":
        return _surveyed_pools(
            surveyed, output_named(pipeline.outputs, "inventory_stock", "survey", "inventory_pool"), study
        )
    if wanted:
        raise study.error("reporting.pools_from", f'this study has no changes from "{wanted}". Remove the key.')
    return None


def scenario_number(name: str | None, scenarios: Sequence[str], study: Study, key: str) -> int:
    """The place of the scenario that `key` names; the first by default."""
    if name is not None and name not in scenarios:
        raise study.error(key, f'there is no scenario "{name}". {suggestion(name, scenarios)}')
    return 0 if name is None else scenarios.index(name)


def _rows(labels: Sequence[object], unchanged: Sequence[str]) -> dict[str, int]:
    """Without the sums, and without the pools whose change is 0 only by assumption."""
    left_out = (*_SUMS, *unchanged)
    return {str(label): row for row, label in enumerate(labels) if label not in left_out or len(labels) == 1}


def _yearly_pools(output: Output, study: Study) -> ReportedPools:
    years, asked = [int(year) for year in output.coords["year"]], study.reporting
    if study.categories and not asked.latest_year:
        raise study.error("reporting.latest_year", "the pools need the year of the table's column latest_year. Add it.")
    latest = asked.latest_year or (years[-1], years[-1])
    # Beside a category table a guessed base year would add the pools of one year to the sectors of another.
    base = asked.base_year or (None if study.categories or years[0] >= latest[0] else (years[0], years[0]))
    if base and base[0] >= latest[0]:
        raise study.error(
            "reporting.base_year", f"it must begin before the latest year, {latest[0]}. Choose an earlier one."
        )
    periods = {key: period for key, period in (("base_year", base), ("latest_year", latest)) if period}
    places = []
    for key, (first, last) in periods.items():
        if not (years[0] <= first and last <= years[-1] and set(range(first, last + 1)) <= set(years)):
            raise study.error(
                f"reporting.{key}",
                f"the model gives the years {years[0]} to {years[-1]}, not {period_in_words((first, last))}. "
                + ("Choose among them." if key == "latest_year" else "Choose among them, or remove the key."),
            )
        places.append([years.index(year) for year in range(first, last + 1)])
    scenarios = [str(name) for name in output.coords["scenario"]]
    scenario = scenario_number(_shown_scenario(study, scenarios), scenarios, study, "reporting.scenario")
    words = {key: period_in_words(period) for key, period in periods.items()}
    return ReportedPools(
        _rows(output.coords["pool"], study.constant_pools), scenarios, scenario, words, places, output.unit
    )


def _shown_scenario(study: Study, scenarios: Sequence[str]) -> str | None:
    """Against a projected reference level it is by default the first that is not the reference."""
    asked, accounting = study.reporting.scenario, study.reporting.accounting
    if asked or not accounting or accounting.rule != "reference-level" or accounting.reference_level is not None:
        return asked
    return next((name for name in scenarios if name != (accounting.reference_scenario or scenarios[0])), None)


def _surveyed_pools(change: Output, stock: Output | None, study: Study) -> ReportedPools:
    asked = study.reporting
    if asked.base_year:
        raise study.error(
            "reporting.base_year", "the surveys give one rate of change, so there is no trend. Remove the key."
        )
    between = " to ".join(map(str, stock.coords["survey"][-2:])) if stock else "between the surveys"
    words = period_in_words(asked.latest_year) if asked.latest_year else f"the period {between}"
    scenario = scenario_number(asked.scenario, ["baseline"], study, "reporting.scenario")
    unit = change.unit.replace("t C", "t CO2")
    rows = _rows(change.coords["inventory_pool"], study.measured_pools)
    return ReportedPools(rows, ["baseline"], scenario, {"latest_year": words}, None, unit)
