"""The stems that grow past the diameter threshold."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from kernels.simd.linear import ordered_sum
from uncertainty.arrays import Floats
from uncertainty.forest.diameter_classes import DiameterClasses
from uncertainty.forest.estimation.design import DesignTotals, PlotValues
from uncertainty.forest.inventory.records import Fate, Period, Survey
from uncertainty.forest.species import basal_area_m2


class Ingrowth(NamedTuple):
    """Recruits that were alive at the end of their period."""

    stems_per_ha: Floats  # a year, by group
    scores: Floats  # (cluster, 1 + group): of the logarithms of their sum and of each group's share
    basal_area_m2_per_ha: float  # of the forest that they grew into
    years: float  # the mean interval
    estimate_per_ha: float  # the sum before it was made positive
    standard_error_per_ha: float


def recruits_per_ha(period: Period) -> Floats:
    """On each plot, all stems at the end less those that the survivors stood for at the start (Zell 2008, eq. 2.27).

    Counting the new trees would be wrong wherever the plot's size grows with the tree: most of them were past the
    threshold already. A plot's value may be negative.
    """
    return _by_plot(period.end, 1.0) - _by_plot(period.start, period.fate == Fate.SURVIVED)


def estimate_ingrowth(
    periods: Sequence[Period], classes: DiameterClasses, dbh_growth_cm: float, clusters: int
) -> Ingrowth:
    """The sum follows eq. 2.27; the groups share it as they share the trees thin enough to be recruits."""
    parts = []
    for period in periods:
        end, forest = period.end, period.end.plots["forest_share"].to_numpy()
        reach = max(classes.width_cm, dbh_growth_cm * period.years.mean())
        thin, group = end.measure("dbh_cm") < period.threshold_cm + reach, classes.group_of[end.trees["group"]]
        basal_area = (
            ordered_sum(_by_plot(tally, basal_area_m2(tally.measure("dbh_cm"))) for tally in (period.start, end)) / 2
        )
        columns = [recruits_per_ha(period), forest * period.years, forest, basal_area]
        columns += [_by_plot(end, thin & (group == number)) for number in range(len(classes.groups))]
        column, plot = np.indices((len(columns), len(forest))).reshape(2, -1)
        parts.append(DesignTotals(end.plots, PlotValues(plot, column, np.concatenate(columns), len(columns)), clusters))
    totals, scores = ordered_sum(part.estimate for part in parts), ordered_sum(part.scores() for part in parts)
    (recruits, exposure, area, basal_area), thin_stems = totals[:4], totals[4:]
    rate = recruits / exposure
    rate_scores = (scores[:, 0] - rate * scores[:, 1]) / exposure
    error = float(np.sqrt(np.square(rate_scores).sum()))
    positive = _mean_above_zero(rate, error)
    shares = thin_stems / thin_stems.sum() if thin_stems.any() else np.full(len(thin_stems), 1 / len(thin_stems))
    relative = np.column_stack([rate_scores, scores[:, 4:]]) / np.where(
        np.append(positive, thin_stems) > 0, np.append(positive, thin_stems), np.inf
    )
    return Ingrowth(positive * shares, lognormal_scores(relative), basal_area / area, exposure / area, rate, error)


def lognormal_scores(relative: Floats) -> Floats:
    """Scores of the logarithms of positive estimates, such that exp gives the relative variance of these scores."""
    variance = np.maximum(np.square(relative).sum(axis=0), 1e-30)
    return relative * np.sqrt(np.log1p(variance) / variance)


def _by_plot(tally: Survey, values: Floats | float) -> Floats:
    return np.bincount(tally.trees["plot"], tally.measure("stems_per_ha") * values, len(tally.plots)).astype(float)


def _mean_above_zero(estimate: float, error: float) -> float:
    """The mean of a normal distribution cut at 0; beyond three standard errors it is the estimate."""
    if error == 0:
        return max(estimate, 0.0)
    return float(estimate + error * np.sqrt(2 / np.pi) / special.erfcx(-estimate / error / np.sqrt(2)))
