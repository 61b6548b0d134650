"""How often the 95 % intervals of stock and change hold the truth under each sampling design, and in small domains.

Every stand of the synthetic forest is tallied once. These tallies are the population, so their mean is the truth. An
inventory takes some clusters of them, and has one tree on each plot that holds the plot's carbon. No file is read and
nothing is projected, which makes thousands of inventories cheap.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks.measure import Row
from uncertainty.arrays import Floats, Indices
from uncertainty.examples.sample_plots import take_inventory
from uncertainty.examples.stands import PLOTS_PER_CLUSTER, STRATA, grow_stands
from uncertainty.forest.inventory.records import Comparison, Fate, Inventory, Period, Survey
from uncertainty.forest.preparation import model_of
from uncertainty.forest.species import group_number
from uncertainty.sampling.sampler import Sampler
from uncertainty.study.loading import load_study

ON_REQUEST = True
DOMAIN_CLUSTERS = (1, 2, 3, 5, 10)
_YEARS, _DRAWS, _THRESHOLD_CM = (1992, 2002), 1024, 7.0
_QUANTITIES = ("stock", "change")
_CLUSTERS = 1000  # in each stratum of the forest


class Design(NamedTuple):
    """A stratified sample of clusters at each of two surveys."""

    clusters: int  # in each stratum and survey
    permanent: int  # of these
    forest: int = 0  # if not 0, each stratum has only so many clusters, and they are taken without replacement
    has_domains: bool = False  # each stratum holds one domain of each size in `DOMAIN_CLUSTERS`


DESIGNS = {  # each with its number of inventories
    "temporary plots, 96": (Design(8, 0), 1000),
    "partial replacement, 96 plots, a quarter permanent": (Design(8, 2), 1000),
    "partial replacement, 480 plots, a tenth permanent": (Design(40, 4), 1000),
    "permanent plots on half of the land, 480": (Design(40, 40, forest=80), 400),
}
_WITH_DOMAINS = Design(34, 34, has_domains=True), 200


@cache
def tallies() -> Floats:
    """The carbon above ground in t C/ha that an angle count finds: (survey, stratum, cluster, plot)."""
    clusters = _CLUSTERS * len(STRATA)
    stands = grow_stands(clusters, _YEARS, seed=7)
    trees = take_inventory(stands, np.arange(clusters), _YEARS, np.random.default_rng(7)).trees
    carbon = (6e-5 * trees["dbh_cm"] ** 2.4 * trees["stems_per_ha"]).fillna(0)  # a made-up allometry
    by_plot = [
        np.bincount(trees["plot"] - 1, carbon * (trees["survey"] == year), len(stands.stratum)) for year in _YEARS
    ]
    return np.array(by_plot, dtype=float).reshape(len(_YEARS), _CLUSTERS, len(STRATA), PLOTS_PER_CLUSTER).swapaxes(1, 2)


def one_inventory(design: Design, seed: int) -> Floats:
    """Lower edge, median and upper edge minus the truth in t C/ha: (edge, stock or yearly change, domain).

    Without domains the last axis has the whole forest alone.
    """
    random, needed = np.random.default_rng([*design, seed]), 2 * design.clusters - design.permanent
    forest = tallies()
    if design.forest:
        forest = forest[:, :, random.choice(_CLUSTERS, design.forest)]
    chosen = [random.choice(forest.shape[2], needed, replace=not design.forest) for _ in STRATA]
    carbon = np.stack([forest[:, stratum, own] for stratum, own in enumerate(chosen)], axis=1)
    inventory, domains = _inventory(carbon, design), ["part"] if design.has_domains else []
    keys = {"run": {"sources": ["sampling"], "seed": seed}, "biomass": {"functions": "supplied"}, "inventory": {}}
    study = load_study(keys)
    model = model_of(inventory, study, domains)
    drawn = model.evaluate(Sampler.for_study(model.parameters, study).draw(0, _DRAWS), _DRAWS)
    before, now = forest.mean(axis=(2, 3))
    truth = np.array([now, (now - before) / np.ptp(_YEARS)])
    if design.has_domains:  # each domain is a random part of its stratum; the last label is that of the other plots
        found = [drawn["inventory_stock_per_ha_by_part"][-1, :-1, 0], drawn["inventory_change_per_ha_by_part"][:-1, 0]]
        truth = np.tile(truth, len(DOMAIN_CLUSTERS))
    else:
        found = [drawn["inventory_stock_per_ha"][-1, :1], drawn["inventory_change_per_ha"][:1]]
        truth = truth.mean(axis=1, keepdims=True)
    return np.asarray(np.quantile(found, [0.025, 0.5, 0.975], axis=-1) - truth)


def _inventory(carbon: Floats, design: Design) -> Inventory:
    """Lay out the tallies (survey, stratum, cluster, plot). The clusters that both surveys visit are in the middle."""
    count, first_shared = carbon.shape[2], design.clusters - design.permanent
    visited = np.arange(design.clusters), np.arange(first_shared, count)
    surveys = {str(year): _survey(carbon, design, number, visited[number]) for number, year in enumerate(_YEARS)}
    periods = []
    if design.permanent:
        start, end = (_survey(carbon, design, number, np.arange(first_shared, design.clusters)) for number in (0, 1))
        years, unknown = np.full(len(end.plots), float(np.ptp(_YEARS))), np.full(len(start.trees), Fate.UNKNOWN.value)
        periods.append(Period(start, end, (0, 1), years, unknown, np.full(len(unknown), -1), _THRESHOLD_CM))
    comparison = Comparison("paired" if not first_shared else "combined" if periods else "unpaired", _THRESHOLD_CM)
    return Inventory(surveys, tuple(periods), _THRESHOLD_CM, has_areas=True, comparisons=(comparison,))


def _survey(carbon: Floats, design: Design, number: int, clusters: Indices) -> Survey:
    values = carbon[number][:, clusters]
    stratum, cluster, _ = np.indices(values.shape).reshape(3, -1)
    plots = {"year": float(_YEARS[number]), "area_ha": (design.forest or _CLUSTERS) / len(clusters), "stratum": stratum}
    plots |= {"cluster": stratum * carbon.shape[2] + clusters[cluster], "forest_share": 1.0, "variance_factor": 1.0}
    if design.forest:
        plots["size_ha"] = 1.0
    if design.has_domains:
        size = np.searchsorted(np.cumsum(DOMAIN_CLUSTERS), cluster, side="right")
        plots["by_part"] = np.where(size < len(DOMAIN_CLUSTERS), (10 * (size + 1) + stratum).astype(str), "other")
    stocked = np.flatnonzero(values)
    trees = {"plot": stocked, "species": pd.Categorical(["spruce"] * len(stocked)), "group": group_number("spruce")}
    trees |= {"dbh_cm": 30.0, "stems_per_ha": 1.0, "biomass_kg": 2000 * values.ravel()[stocked]}
    return Survey(pd.DataFrame(plots), pd.DataFrame(trees))


def _row(work: str, edges: Floats, least: int, most: int) -> Row:
    """Describe the edges (edge, interval) of many intervals."""
    lower, median, upper = edges
    covered = 100 * np.mean((lower <= 0) & (upper >= 0))
    measured = (
        f"{covered:.1f} % of {len(lower):,}; bias {median.mean():+.2f}, half width {np.mean(upper - lower) / 2:.2f}"
    )
    return Row(work, measured, f"{least} to {most} %", least <= covered <= most)


def design_rows(name: str) -> Iterator[Row]:
    """The coverage of the whole forest's stock and change under one of the `DESIGNS`."""
    design, inventories = DESIGNS[name]
    edges = np.concatenate([one_inventory(design, seed) for seed in range(inventories)], axis=-1)
    for number, quantity in enumerate(_QUANTITIES):
        yield _row(f"coverage, {name}: {quantity}", edges[:, number], 93, 97)


def domain_rows() -> Iterator[Row]:
    """The coverage in small domains. Each inventory has one domain of each size in each stratum."""
    design, inventories = _WITH_DOMAINS
    edges = np.stack([one_inventory(design, seed) for seed in range(inventories)], axis=-1)
    by_size = edges.reshape(*edges.shape[:2], len(DOMAIN_CLUSTERS), -1)
    for size, clusters in enumerate(DOMAIN_CLUSTERS):
        for number, quantity in enumerate(_QUANTITIES):
            yield _row(f"coverage, a domain of {clusters} cluster(s): {quantity}", by_size[:, number, size], 90, 100)


def run() -> Iterator[Row]:
    """Stock in t C/ha and change in t C/ha/yr."""
    for name in DESIGNS:
        yield from design_rows(name)
    yield from domain_rows()
