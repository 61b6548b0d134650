"""The calibration of which trees are felled, by species and diameter.

    hazard of being felled = hazard of the default share · exp(curve(diameter) + step · [diameter ≥ target diameter])

The default share is the thinning share for every tree below the default target diameter, and the target share from
there on. The curve is the smooth curve of removal by reporting group (`estimation.smoothing`). The step lets the plots
remove the default rules' jump at the target diameter; its prior is the row `harvest` of single_tree_priors.csv.
"""

from collections.abc import Sequence

import numpy as np

from kernels.simd.linear import ordered_sum
from kernels.single_tree.plot_arrays import SIZE_CLASSES, SIZE_LIMITS_CM
from uncertainty.arrays import Floats, Indices
from uncertainty.coefficients import coefficient_rows
from uncertainty.forest.defaults import SINGLE_TREE_DEFAULTS
from uncertainty.forest.estimation.design import DesignTotals, PlotValues
from uncertainty.forest.estimation.smoothing import curve_basis, fit_ratio
from uncertainty.forest.inventory.records import Fate
from uncertainty.forest.single_tree.calibration import MIDPOINTS_CM, PATH, HarvestPattern
from uncertainty.forest.single_tree.defaults import default_rule
from uncertainty.forest.single_tree.remeasured_trees import RemeasuredTrees
from uncertainty.forest.species import classified


def fit_harvest_pattern(periods: Sequence[RemeasuredTrees], species: Indices, clusters: int) -> HarvestPattern:
    """Fit the ratio of felled carbon to exposed carbon × years, to all periods together.

    A cell is a species, a size class, and one side of the target diameter. A tree is exposed in each cell that it
    passes, and a felled tree counts at its estimated diameter when it was felled.
    """
    parts = [_totals(trees, species, clusters) for trees in periods]
    totals = [ordered_sum(part.estimate for part in side) for side in zip(*parts, strict=True)]
    scores = [ordered_sum(part.scores() for part in side) for side in zip(*parts, strict=True)]
    shape, basis = (len(species), SIZE_CLASSES, 2), _basis(species)
    shares = np.column_stack([default_rule(name)[species] for name in ("thinning_share", "target_share")])
    prior = np.broadcast_to(-np.log1p(-shares[:, None]) / SINGLE_TREE_DEFAULTS.value("turn_years"), shape)
    by_cell = np.stack(np.broadcast_arrays(basis[:, :-1], basis[:, -1:]), axis=2).reshape(prior.size, -1)
    one_tree = np.concatenate([trees.weight * trees.carbon for trees in periods]).mean()
    fit = fit_ratio(by_cell, prior.ravel(), (totals[0], totals[1]), (scores[0], scores[1]), one_tree)

    events, exposure = (total.reshape(shape) for total in totals)
    event_scores, exposure_scores = (own.reshape(-1, *shape).sum(axis=-1) for own in scores)
    exposed = np.where(exposure.any(axis=-1), exposure.sum(axis=-1), np.nan)
    observed = events.sum(axis=-1) / exposed
    error = np.sqrt(np.square(event_scores - exposure_scores * observed).sum(axis=0)) / exposed
    side = np.eye(2)[(default_rule("target_dbh_cm")[species, None] <= MIDPOINTS_CM).astype(np.int64)]
    weights = np.where(exposure.any(axis=-1, keepdims=True), exposure, side)
    return HarvestPattern(fit, basis, observed, error, np.average(fit.ratio.reshape(shape), axis=-1, weights=weights))


def _basis(species: Indices) -> Floats:
    """Return the basis (species, share, coefficient): the thinning share of each size class, then the target share.

    The target share takes the curve at the target diameter.
    """
    names, group = classified(species, "reporting_group")
    dbh_cm = np.column_stack([np.tile(MIDPOINTS_CM, (len(species), 1)), default_rule("target_dbh_cm")[species]])
    curve = curve_basis("removal", np.repeat(group[species], SIZE_CLASSES + 1), len(names), dbh_cm.ravel())
    step = coefficient_rows("single_tree_priors")["harvest"]["level_sd"] * np.eye(SIZE_CLASSES + 1)[-1]
    return np.column_stack([curve, np.tile(step, len(species))]).reshape(*dbh_cm.shape, -1)


def _totals(trees: RemeasuredTrees, species: Indices, clusters: int) -> tuple[DesignTotals, DesignTotals]:
    """Return the felled carbon (t C) and the exposure (t C yr) of each cell; both take a tree's carbon at the start."""

    def by_cell(path: Sequence[float], values: Floats) -> DesignTotals:
        dbh_cm = trees.start_dbh_cm + np.outer(path, trees.middle.dbh - trees.start_dbh_cm)
        size = np.searchsorted(species, trees.group) * SIZE_CLASSES + np.digitize(dbh_cm, SIZE_LIMITS_CM)
        cell = 2 * size + (dbh_cm >= default_rule("target_dbh_cm")[trees.group])
        per_ha = np.tile(values * trees.stems_per_ha / len(path), len(path))
        pieces = PlotValues(np.tile(trees.plot, len(path)), cell.ravel(), per_ha, 2 * SIZE_CLASSES * len(species))
        return DesignTotals(trees.period.end.plots, pieces, clusters)

    return by_cell([2.0], trees.carbon * (trees.fate == Fate.REMOVED)), by_cell(PATH, trees.carbon * trees.years)
