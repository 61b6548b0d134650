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
_SCORES = np.linspace(-3.0, 3.0, 41)  # at which the prior is looked at
_WIDEST_RATIO = 10.0  # of a plot's growth to the expected one


def given_sites(plots: pd.DataFrame, given: float | str, study: Study) -> Floats:
    """One number for all plots, or the column of a domain."""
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
    """For each plot of the period, the index under which its survivors grow as they did, shrunk towards the prior.

    Only the differences between plots count. Their common level is a matter of the coefficients.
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
    """The rows of the plots that both hold. A tally has no key of its plots, so they are known by their trees."""
    listed = []
    for tally in (latest, remeasured):
        trees = tally.trees[["plot", "group", "dbh_cm"]]
        trees = trees.assign(cluster=tally.plots["cluster"].to_numpy()[trees["plot"]])
        listed.append(trees.drop_duplicates())
    pairs = listed[0].merge(listed[1], on=["cluster", "group", "dbh_cm"]).groupby(["plot_x", "plot_y"]).size()
    best = pairs.sort_values(ascending=False, kind="stable").reset_index()
    best = best.drop_duplicates("plot_y").drop_duplicates("plot_x")
    return best["plot_x"].to_numpy(), best["plot_y"].to_numpy()
