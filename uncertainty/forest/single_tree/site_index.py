"""FABio's site index, from 0 to 100. The source does not say how to compute it, so all of this is assumed."""

import numpy as np
import pandas as pd

from kernels.single_tree.cohorts import BASAL_AREA_GROWTH, TERMS
from uncertainty.arrays import Floats, Indices
from uncertainty.errors import format_list
from uncertainty.forest.defaults import SINGLE_TREE_DEFAULTS
from uncertainty.forest.inventory.records import Survey
from uncertainty.forest.single_tree.equations import published, rates
from uncertainty.forest.single_tree.remeasured_trees import RemeasuredTrees
from uncertainty.study.schema import Study

_HIGHEST = 100.0
_SCORES = np.linspace(-3.0, 3.0, 41)  # the normal scores at which the prior is evaluated
_WIDEST_RATIO = 10.0  # of a plot's growth to the expected one


def given_sites(plots: pd.DataFrame, given: float | str, study: Study) -> Floats:
    """Return each plot's site index as the study gives it: one number, or the name of a domain column."""
    if not isinstance(given, str):
        return np.full(len(plots), given)
    key = "projection.single_tree.site_index"
    if f"by_{given}" not in plots:
        raise study.error(key, f'the plots have no domain "{given}". Add that column to inventory.domains.')
    labels = plots[f"by_{given}"].astype(str)
    sites = np.array(pd.to_numeric(labels, errors="coerce"), dtype=np.float64)
    if (wrong := ~((sites >= 0) & (sites <= _HIGHEST))).any():
        found = format_list(f'"{label}"' for label in labels[wrong].unique())
        raise study.error(key, f"{given} holds {found}. Give every plot a number from 0 to {_HIGHEST:g}.")
    return sites


def sites_from_growth(trees: RemeasuredTrees) -> Floats:
    """Estimate each plot's site index from the basal-area growth of its survivors.

        ln(observed / predicted growth) = common level + b · (index − mean index) + normal error

    b is FABio's coefficient of the site index, averaged over the plot's growth. The prior of the index is lognormal,
    and the estimate is the geometric mean of the posterior. The common level is left to the calibration of the rates.
    """
    plots, usual = len(trees.period.years), SINGLE_TREE_DEFAULTS.value("site_index")
    expected = trees.alive * trees.years * rates(trees.group, trees.middle, np.array(usual))[0]
    response = published()[trees.group, BASAL_AREA_GROWTH, TERMS.index("site_index")]
    gained, due, slope = (
        np.bincount(trees.plot, trees.stems_per_ha * values, plots)
        for values in (trees.area_gain_cm2, expected, expected * response)
    )
    sites, seen = np.full(plots, usual), due > 0
    if seen.sum() < 2:
        return sites
    residual = np.log(np.clip(gained[seen] / due[seen], 1 / _WIDEST_RATIO, _WIDEST_RATIO))
    grid = np.minimum(usual * np.exp(np.sqrt(np.log1p(SINGLE_TREE_DEFAULTS.cv("site_index") ** 2)) * _SCORES), _HIGHEST)
    prior = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()
    effect = (slope[seen] / due[seen])[:, None] * (grid - prior @ grid)
    per_tree, least = (
        1 / np.bincount(trees.plot, trees.alive, plots)[seen],
        SINGLE_TREE_DEFAULTS.value("least_plot_scatter") ** 2,
    )
    unexplained = max(residual.var(ddof=1) - (effect**2 @ prior).mean() - least, 0.0)
    variance = least + unexplained * per_tree / per_tree.mean()
    misfit = ((residual - residual.mean())[:, None] - effect) ** 2 / (2 * variance[:, None])
    posterior = prior * np.exp(misfit.min(axis=1, keepdims=True) - misfit)
    sites[seen] = np.exp(posterior @ np.log(grid) / posterior.sum(axis=1))
    return sites


def same_plots(latest: Survey, remeasured: Survey) -> tuple[Indices, Indices]:
    """Return the rows of the plots that both surveys hold. A survey has no plot key, so the trees are matched."""
    listed = []
    for survey in (latest, remeasured):
        trees = survey.trees[["plot", "group", "dbh_cm"]]
        trees = trees.assign(cluster=survey.plots["cluster"].to_numpy()[trees["plot"]])
        listed.append(trees.drop_duplicates())
    pairs = listed[0].merge(listed[1], on=["cluster", "group", "dbh_cm"]).groupby(["plot_x", "plot_y"]).size()
    best = pairs.sort_values(ascending=False, kind="stable").reset_index()
    best = best.drop_duplicates("plot_y").drop_duplicates("plot_x")
    return best["plot_x"].to_numpy(), best["plot_y"].to_numpy()
