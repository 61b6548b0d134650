"""Damage to a clean inventory that moves a result is named by a warning, and sound inventories get no such warning."""

import functools
import re
import tomllib

import numpy as np
import pytest

from tests.forest.inventory.remeasured import clean_forest, inventory_of, visits_of, warnings_of
from tests.forest.inventory.sample import read
from tests.forest.studies import draws_of, plan_of, synthetic
from uncertainty.errors import InputError

PLOTS = 30
STRENGTHS = (0.04, 0.15, 0.5)  # the share of the trees or plots that are damaged; each has a forest of its own


def some(rng, values, share):
    distinct = values.unique()
    return values.isin(rng.choice(distinct, max(1, round(share * len(distinct))), replace=False))


def skipped_trees(trees, rng, share):
    visit = trees["survey"] == rng.choice([2010, 2020])
    return trees[~(visit & (trees["status"] == "live") & some(rng, trees["tree"], share))]


def renumbered_plots(trees, rng, share):
    rows = (trees["survey"] == 2020) & some(rng, trees["plot"], share)
    numbers = trees["tree"][rows].groupby(trees["plot"]).transform(rng.permutation)
    return trees.assign(tree=trees["tree"].mask(rows, numbers + rng.choice([0, 10_000])))


def unvisited_plots(trees, rng, share):
    return trees[~((trees["survey"] == rng.choice([2010, 2020])) & some(rng, trees["plot"], share))]


def dropped_fates(trees, rng, share):
    return trees[~((trees["status"] == "dead") & some(rng, trees["tree"], 2 * share))]


def changed_plot_size(trees, rng, share):
    """One visit covers half of the plot, and its stems per hectare may or may not say so."""
    rows = (trees["survey"] == rng.choice([2010, 2020])) & some(rng, trees["plot"], share)
    stems = trees["stems_per_ha"].mask(rows, rng.choice([25.0, 50.0]))
    return trees.assign(stems_per_ha=stems)[~(rows & (trees["tree"] % 2 == 0))]


def wrong_unit(trees, rng, share):
    units = [("dbh_cm", 1 / 2.54), ("stems_per_ha", 0.4047), ("dbh_cm", 10)]
    column, factor = units[STRENGTHS.index(share)]
    rows = (trees["survey"] == rng.choice([2010, 2020])) & some(rng, trees["plot"], rng.choice([0.2, 1]))
    return trees.assign(**{column: trees[column].mask(rows, trees[column] * factor)})


CAUSES = {
    skipped_trees: "skipped",
    renumbered_plots: "renumbered",
    unvisited_plots: "not visited",
    dropped_fates: "went unlisted",
    changed_plot_size: "plot size",
    wrong_unit: r"\bunits?\b",
}


def change_and_harvest(trees, plots, draws=0):
    results = draws_of(plan_of((plots, trees), projection={"years": 1, "pools": []}), draws)
    harvest = results["harvest"].isel(year=-1)
    return np.stack(
        [results["inventory_change"].sel(inventory_pool="living"), harvest.sum(set(harvest.dims) - {"draw"})]
    )


@functools.cache
def truth(seed):
    """A clean forest, its change and harvest, and the half-widths of their 95 % intervals."""
    trees = clean_forest(seed, PLOTS)
    low, high = np.quantile(change_and_harvest(trees, visits_of(trees), 256), [0.025, 0.975], axis=1)
    return trees, change_and_harvest(trees, visits_of(trees)), (high - low) / 2


def unnamed_shift(damage, seed, share):
    """Return None if a message names the cause, and otherwise the largest shift of a result, in half-widths."""
    clean = clean_forest(seed, PLOTS)
    trees = damage(clean, np.random.default_rng([seed, list(CAUSES).index(damage)]), share)
    try:
        said = warnings_of(inventory_of(trees, visits_of(clean)))
    except InputError as error:
        said = str(error)
    if re.search(CAUSES[damage], said):
        return None
    _, right, half_width = truth(seed)
    return (abs(change_and_harvest(trees, visits_of(clean)) - right) / half_width).max()


@pytest.mark.parametrize("damage", CAUSES)
def test_damage_that_moves_change_or_harvest_by_a_fifth_of_its_half_width_is_named(damage):
    shifts = [unnamed_shift(damage, seed, share) for seed, share in enumerate(STRENGTHS)]
    assert None in shifts
    assert all(shift is None or shift <= 0.2 for shift in shifts), shifts


@pytest.mark.parametrize("seed", range(2))
def test_a_clean_inventory_raises_no_doubt(seed):
    assert not warnings_of(inventory_of(clean_forest(seed, PLOTS, (2010, 2015, 2025))))


def test_the_demo_raises_no_doubt():
    plots, trees = synthetic()
    assert not warnings_of(inventory_of(trees, plots))


def test_the_bwi_sample_raises_no_doubt(reference_data):
    assert not warnings_of(read(layout="bwi-bw", folder=reference_data / "bwi-bw-sample"))


@pytest.mark.parametrize("name", ["bwi-bw", "luquillo", "radiata"])
def test_cleaned_real_forests_raise_no_doubt(reference_data, name):
    folder = reference_data / "remeasured-forests" / name
    keys = tomllib.loads((folder / "study.toml").read_text())["inventory"]
    files = {table: folder / keys[table] for table in ("trees", "plots")}
    assert not warnings_of(read(**keys | files, unlisted_trees=None))
