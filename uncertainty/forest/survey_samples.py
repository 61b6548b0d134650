"""The plots and trees that each estimate of stock or change uses."""

from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from uncertainty.arrays import Floats
from uncertainty.forest.inventory.records import Inventory, Period, Survey, mean_year
from uncertainty.forest.trees import TreeEstimates, TreeModel


class Visit(NamedTuple):
    """A survey with the design, the values of its trees and the factor per plot that an estimate uses."""

    survey: Survey
    design: pd.DataFrame
    estimates: TreeEstimates
    per_plot: Floats
    unpaired: bool = False  # it is one end of an unpaired change

    def carbon_by_plot(self) -> Floats:
        """Return the carbon above and below ground (pool, plot) in t C/ha, times the factor per plot."""
        plot, stems = self.survey.trees["plot"].to_numpy(), self.survey.measure("stems_per_ha")
        pools = (self.estimates.above_ground, self.estimates.below_ground)
        return np.array([np.bincount(plot, stems * pool.nominal, len(self.design)) for pool in pools]) * self.per_plot


Sample: TypeAlias = tuple[Visit, ...]
"""One visit of some plots, or the two visits whose difference is taken."""


def stock_samples(trees: TreeModel) -> list[Sample]:
    """Return the sample of each survey's stock."""
    return [
        (Visit(survey, survey.plots, trees.estimate(survey, position), np.ones(len(survey.plots))),)
        for position, survey in enumerate(trees.inventory.surveys.values())
    ]


def paired_period(inventory: Inventory) -> Period | None:
    """Return the period between the last two surveys, if its pairs count in the change.

    Pairs within one cluster have no sampling error, so they cannot be combined with the unpaired estimate.
    """
    if not inventory.periods or (period := inventory.periods[-1]).surveys[1] != len(inventory.surveys) - 1:
        return None
    estimator, plots = inventory.last_comparison.estimator, period.end.plots
    if estimator == "unpaired" or (
        estimator == "combined" and plots["cluster"][plots["forest_share"] > 0].nunique() < 2
    ):
        return None
    return period


def change_samples(trees: TreeModel) -> dict[str, list[Sample]]:
    """Return the samples of the yearly `change` and of the `period_change` between the last two surveys, if any.

    The pairs come first, if they count. The earlier and the later survey follow, if the unpaired estimate counts.
    """
    inventory, yearly = trees.inventory, list[Sample]()
    if period := paired_period(inventory):
        ends = zip((period.start, period.end), period.surveys, strict=True)
        yearly.append(tuple(Visit(end, period.end.plots, trees.estimate(end, n), 1 / period.years) for end, n in ends))
    if inventory.last_comparison.estimator != "paired":
        numbered = list(enumerate(inventory.surveys.values()))[-2:]
        start, end = (survey.plots for _, survey in numbered)
        for position, survey in numbered:
            common, plots = _from_threshold(survey, inventory.last_comparison.threshold_cm), survey.plots
            scale = _forest_ha(end) / _forest_ha(plots)  # both ends stand for the later forest
            design = plots.assign(**{name: plots[name] * scale for name in ("area_ha", "size_ha") if name in plots})
            per_plot = np.full(len(plots), 1 / (mean_year(end) - mean_year(start)))
            yearly.append((Visit(common, design, trees.estimate(common, position), per_plot, unpaired=True),))
    whole = [tuple(visit._replace(per_plot=np.ones(len(visit.design))) for visit in sample) for sample in yearly]
    return {"change": yearly, "period_change": whole} if yearly else {}


def _forest_ha(plots: pd.DataFrame) -> float:
    return float(plots["area_ha"] @ plots["forest_share"])


def _from_threshold(survey: Survey, threshold_cm: float) -> Survey:
    """Return the survey without its trees below the threshold."""
    counted = survey.measure("dbh_cm") >= threshold_cm
    return survey if counted.all() else Survey(survey.plots, survey.trees[counted].reset_index(drop=True))
