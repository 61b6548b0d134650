"""The carbon pools of the study's models, and their net emissions in the years that are reported."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from uncertainty.arrays import Floats
from uncertainty.combined.contributions import (
    Contribution,
    check_compatible,
    common_years,
    joint_scenarios,
    surveyed_contribution,
    yearly_contribution,
)
from uncertainty.core.model import Results, output_named
from uncertainty.core.pipeline import Pipeline
from uncertainty.errors import suggestion
from uncertainty.study.categories import period_in_words
from uncertainty.study.schema import Study


@dataclass(frozen=True)
class ReportedPools:
    """The pools that enter the reporting tables. None of them is a sum of others."""

    contributions: Sequence[Contribution]
    scenarios: Sequence[str]
    scenario: int  # the one that the tables show
    periods: dict[str, str]  # in words, by "base_year" and "latest_year"; the first may be missing
    years: Sequence[Sequence[int]]  # the calendar years of each period

    @property
    def names(self) -> list[str]:
        """The pools of all models, in the order of the results."""
        return [pool for each in self.contributions for pool in each.pools]

    @property
    def unit(self) -> str:
        """The unit of the net emissions: t CO2/yr or t CO2/ha/yr."""
        return self.contributions[0].unit

    @property
    def per_hectare(self) -> bool:
        """Whether the results are per hectare, because the models have no area."""
        return self.contributions[0].per_hectare

    def net_emissions(self, results: Results) -> Floats:
        """Return the mean yearly net emission as (scenario, pool, period, draw), in `unit`; a sink is negative."""
        means = [each.factor * self.period_means(each, results[each.output]) for each in self.contributions]
        return np.concatenate(means, axis=1)

    def period_means(self, contribution: Contribution, yearly: Floats) -> Floats:
        """Average an array with the axes of a model's net emission over each period: (scenario, pool, period, draw)."""
        yearly, rows = contribution.arranged(yearly), list(contribution.pools.values())
        periods = [contribution.year_rows(years) if contribution.years else [0] for years in self.years]
        means = np.stack([sum(yearly[:, rows, year] for year in years) / len(years) for years in periods], axis=2)
        return means[contribution.scenario_rows(self.scenarios)]


def find_pools(pipeline: Pipeline, study: Study) -> ReportedPools | None:
    """Take each model's yearly net emission, or else its change between two surveys; None if no model has either."""
    contributions = _contributions(pipeline, study)
    if not contributions:
        return None
    check_compatible(contributions, study)
    scenarios = joint_scenarios([each.scenarios for each in contributions], study)
    if any(each.scenarios for each in contributions):
        shown = _shown_scenario(study, scenarios)
    else:
        scenarios, shown = ["baseline"], study.reporting.scenario
    periods = _periods(contributions, study)
    words = {key: period_in_words(period) for key, period in periods.items()}
    return ReportedPools(
        contributions,
        scenarios,
        scenario_number(shown, scenarios, study, "reporting.scenario"),
        words or {"latest_year": _between_the_surveys(pipeline, contributions)},
        [range(first, last + 1) for first, last in periods.values()] or [range(0)],
    )


def scenario_number(name: str | None, scenarios: Sequence[str], study: Study, key: str) -> int:
    """Return the position of the scenario that the study names under `key`; by default the first."""
    if name is not None and name not in scenarios:
        raise study.error(key, f'there is no scenario "{name}". {suggestion(name, scenarios)}')
    return 0 if name is None else scenarios.index(name)


def _contributions(pipeline: Pipeline, study: Study) -> list[Contribution]:
    wanted, found = study.reporting.pools_from, []
    for part in pipeline.components:
        yearly, surveyed = yearly_contribution(part, study), surveyed_contribution(part, study)
        if chosen := (surveyed or yearly) if wanted == "inventory" else (yearly or surveyed):
            found.append(chosen)
    if wanted and not any(each.surveyed == (wanted == "inventory") for each in found):
        raise study.error("reporting.pools_from", f'this study has no changes from "{wanted}". Remove the key.')
    return found


def _periods(contributions: Sequence[Contribution], study: Study) -> dict[str, tuple[int, int]]:
    """Return the first and last year of the base period and of the latest period, as far as there are any."""
    asked, years = study.reporting, common_years(contributions, study)
    surveyed = any(each.surveyed for each in contributions)
    if surveyed and asked.base_year:
        message = "the surveys give one rate of change, so there is no trend. Remove the key."
        raise study.error("reporting.base_year", message)
    if not years:
        requested = {"base_year": asked.base_year if asked.latest_year else None, "latest_year": asked.latest_year}
        return {key: period for key, period in requested.items() if period}
    if study.categories and not asked.latest_year:
        raise study.error("reporting.latest_year", "the pools need the year of the table's column latest_year. Add it.")
    if surveyed and not asked.latest_year:
        raise study.error(
            "reporting.latest_year",
            "the change between the surveys has no year, so it cannot be added to the other models. Add the year or "
            "the period that it stands for, like latest_year = [2012, 2022].",
        )
    latest = asked.latest_year or (years[-1], years[-1])
    # Beside a category table a guessed base year would add the pools of one year to the sectors of another.
    guess_base = not (study.categories or surveyed) and years[0] < latest[0]
    base = asked.base_year or ((years[0], years[0]) if guess_base else None)
    if base and base[0] >= latest[0]:
        message = f"it must begin before the latest year, {latest[0]}. Choose an earlier one."
        raise study.error("reporting.base_year", message)
    periods = {key: period for key, period in (("base_year", base), ("latest_year", latest)) if period}
    who = "the model gives" if len(contributions) == 1 else "the models have in common"
    for key, (first, last) in periods.items():
        if not (years[0] <= first and last <= years[-1] and set(range(first, last + 1)) <= set(years)):
            raise study.error(
                f"reporting.{key}",
                f"{who} the years {years[0]} to {years[-1]}, not {period_in_words((first, last))}. "
                + ("Choose among them." if key == "latest_year" else "Choose among them, or remove the key."),
            )
    return periods


def _shown_scenario(study: Study, scenarios: Sequence[str]) -> str | None:
    """Name the scenario that is reported. With a reference scenario, the default is the first other scenario."""
    asked, accounting = study.reporting.scenario, study.reporting.accounting
    if asked or not accounting or accounting.rule != "reference-level" or accounting.reference_level is not None:
        return asked
    return next((name for name in scenarios if name != (accounting.reference_scenario or scenarios[0])), None)


def _between_the_surveys(pipeline: Pipeline, contributions: Sequence[Contribution]) -> str:
    """Name the reported period of a study in which nothing has a year."""
    if not any(each.surveyed for each in contributions):
        return "the latest year"
    stock = output_named(pipeline.outputs, "inventory_stock", "survey", "inventory_pool")
    return f"the period {' to '.join(map(str, stock.coords['survey'][-2:])) if stock else 'between the surveys'}"
