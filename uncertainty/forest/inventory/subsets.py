"""Parts of an inventory that has been read: the plots of one domain, or the trees without some of their columns."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from uncertainty.arrays import Flags
from uncertainty.forest.inventory.records import Inventory, Period, Survey


def domain_inventory(inventory: Inventory, domain: str, label: str) -> Inventory:
    """Return the plots with this label as an inventory of their own, whose clusters and strata are numbered anew.

    A survey or a period without such a plot is left out. In a period, a plot has the label of its later visit. The
    change of the part uses its pairs alone.
    """

    def chosen(survey: Survey) -> Flags:
        return np.asarray(survey.plots[f"by_{domain}"] == label)

    kept = {name: survey for name, survey in inventory.surveys.items() if chosen(survey).any()}
    if not kept:
        return replace(inventory, surveys={}, periods=(), facts={}, findings=[])
    numbers = {
        column: np.unique(np.concatenate([survey.plots[column][chosen(survey)] for survey in kept.values()]))
        for column in ("cluster", "stratum")
    }
    positions = {old: list(kept).index(name) for old, name in enumerate(inventory.surveys) if name in kept}

    def part(survey: Survey, rows: Flags) -> Survey:
        plots, trees = survey.plots[rows], survey.trees[_on_plots(survey, rows)]
        plots = plots.assign(**{column: np.searchsorted(known, plots[column]) for column, known in numbers.items()})
        trees = trees.assign(
            plot=(np.cumsum(rows) - 1)[trees["plot"].to_numpy()],
            species=trees["species"].cat.remove_unused_categories(),
        )
        return replace(survey, plots=plots.reset_index(drop=True), trees=trees.reset_index(drop=True))

    def period_part(period: Period) -> Period:
        rows = chosen(period.end)
        before, after = _on_plots(period.start, rows), _on_plots(period.end, rows)
        return replace(
            period,
            start=part(period.start, rows),
            end=part(period.end, rows),
            surveys=(positions[period.surveys[0]], positions[period.surveys[1]]),
            years=period.years[rows],
            fate=period.fate[before],
            successor=np.append(np.cumsum(after) - 1, -1)[period.successor[before]],
        )

    periods = [p for p in inventory.periods if chosen(p.end).any() and set(p.surveys) <= positions.keys()]
    surveys = {name: part(survey, chosen(survey)) for name, survey in kept.items()}
    parts = tuple(map(period_part, periods))
    return replace(inventory, surveys=surveys, periods=parts, facts={}, findings=[], comparisons=())


def without_measures(inventory: Inventory, columns: Sequence[str]) -> Inventory:
    """Return the inventory as it would be if these columns of the trees had not been measured."""

    def without(survey: Survey) -> Survey:
        return replace(survey, trees=survey.trees.drop(columns=list(columns), errors="ignore"))

    surveys = {name: without(survey) for name, survey in inventory.surveys.items()}
    periods = tuple(replace(p, start=without(p.start), end=without(p.end)) for p in inventory.periods)
    return replace(inventory, surveys=surveys, periods=periods)


def _on_plots(survey: Survey, rows: Flags) -> Flags:
    return rows[survey.trees["plot"].to_numpy(dtype=np.int64)]
