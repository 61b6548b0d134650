"""Calibration, site index and age, on trees whose true rates are known."""

import functools

import numpy as np
import pytest

from benchmarks.single_tree_inputs import prepared_growth
from tests.forest.studies import draws_of, one_survey, plan_of, study_of, synthetic
from uncertainty.forest.inventory.reading import read_inventory
from uncertainty.forest.inventory.records import Fate
from uncertainty.forest.single_tree.ages import ages
from uncertainty.forest.single_tree.calibration import calibrate
from uncertainty.forest.single_tree.equations import conditions, rates
from uncertainty.forest.single_tree.remeasured_trees import RemeasuredTrees
from uncertainty.forest.single_tree.site_index import same_plots, sites_from_growth
from uncertainty.forest.species import basal_area_m2, group_number
from uncertainty.forest.trees import TreeModel
from uncertainty.study.loading import load_study

PLOTS = 400


def inventory_of(tables):
    study = load_study(study_of(tables))
    return TreeModel(read_inventory(study), study)


@pytest.fixture(scope="module")
def period_trees():
    trees = inventory_of(synthetic(PLOTS))
    return RemeasuredTrees.through(trees.inventory.periods[0], trees)


def test_competition_counts_strictly_larger_trees_of_the_same_plot():
    dbh_cm = np.array([30.0, 20.0, 30.0, 40.0])
    survey = inventory_of(one_survey(species=["oak", "oak", "beech", "beech"], dbh_cm=dbh_cm)).inventory.latest
    found, (g30, g20, _, g40) = conditions(survey, dbh_cm, dbh_cm), basal_area_m2(dbh_cm)
    expected = {30: g40, 20: g40 + 2 * g30, 40: 0}
    assert found.larger_basal_area == pytest.approx([expected[size] for size in found.dbh])
    oak = (g30 + g20) / (2 * g30 + g20 + g40)
    assert found.diversity == pytest.approx(np.full(8, 2 * oak * (1 - oak)))


def test_known_rates_are_recovered_with_the_spread_that_clustering_gives(period_trees):
    random, sites, species = np.random.default_rng(1), np.full(PLOTS, 20.0), np.unique(period_trees.group)
    cluster = period_trees.period.end.plots["cluster"].to_numpy()[period_trees.plot]
    gain = period_trees.years * rates(period_trees.group, period_trees.middle, 20.0)[0]
    hazard, fits, claimed = period_trees.years * rates(period_trees.group, period_trees.middle, 20.0)[2], [], []
    for _ in range(60):
        noise = random.lognormal(-0.045, 0.3, PLOTS // 4)[cluster] * random.lognormal(-0.02, 0.2, len(gain))
        fate = np.where(random.random(len(gain)) < 1.5 * hazard, Fate.DIED, Fate.SURVIVED)
        trees = period_trees._replace(fate=fate, area_gain_cm2=1.3 * gain * noise * (fate == Fate.SURVIVED))
        found = calibrate([trees], [sites], species, PLOTS // 4)
        pair = [found[rate].fit for rate in ("basal_area_growth", "mortality")]
        spruce = [np.array([shared, own]) for shared, own in ((0.2, 0.15), (0.5, 0.4))]  # the priors of its level
        fits.append([sd @ fit.coefficients[[0, 2]] for sd, fit in zip(spruce, pair, strict=True)])
        claimed.append([np.linalg.norm(fit.scores[:, [0, 2]] @ sd) for sd, fit in zip(spruce, pair, strict=True)])
    assert np.mean(fits, axis=0) == pytest.approx(np.log([1.3, 1.5]), abs=0.02, rel=0.25)
    assert np.mean(fits, axis=0)[0] == pytest.approx(np.log(1.3), abs=0.02)
    assert np.mean(claimed, axis=0) == pytest.approx(np.std(fits, axis=0, ddof=1), rel=0.25)


def test_a_species_without_trees_keeps_its_published_rate_and_its_prior(period_trees):
    species = np.append(np.unique(period_trees.group), group_number("black_cherry"))
    fit = calibrate([period_trees], [np.full(PLOTS, 20.0)], species, PLOTS // 4)["basal_area_growth"].fit
    assert fit.coefficients[-2:] == pytest.approx([0, 0])
    assert np.diag(fit.prior_covariance)[-2:] == pytest.approx([1, 1])
    assert np.diag(fit.prior_covariance)[2] < 0.5


@functools.cache
def sink(**keys):
    projection = {"growth": "single-tree", "years": 9, "pools": [], "single_tree": keys}
    projection["dynamics"] = "zell-2008"  # the calibrated rates go on, and do not return to those of other forests
    drawn = draws_of(plan_of(synthetic(PLOTS), projection=projection, run={"sources": ["single_tree_rates"]}), 64)
    gain = drawn.stock.sel(pool="above_ground", scenario="baseline").diff("year").mean("year")
    return gain, drawn.inventory_change.sel(inventory_pool="above_ground").mean()


TOO_MANY_DEATHS = pytest.mark.xfail(strict=True, reason="0.67 too low: more trees die than the plots show")


@pytest.mark.parametrize("harvest", ["default-rules", pytest.param("observed", marks=TOO_MANY_DEATHS)])
def test_the_calibrated_forest_repeats_the_observed_change(harvest):
    calibrated, observed = sink(harvest=harvest)
    assert abs(calibrated.mean() - observed) / 2_430_385 < 0.5  # t C/ha a year, of a growth of about 3.5


def test_the_calibration_narrows_the_band():
    assert sink(harvest="observed")[0].std() < 0.5 * sink(coefficients="published")[0].std()


def test_site_indices_follow_the_plots_growth_and_are_unbiased_given_the_estimate(period_trees):
    random = np.random.default_rng(2)
    true = np.minimum(random.lognormal(np.log(20), 0.5, PLOTS), 100)
    gain = (
        period_trees.alive
        * period_trees.years
        * rates(period_trees.group, period_trees.middle, true[period_trees.plot])[0]
    )
    found = sites_from_growth(
        period_trees._replace(area_gain_cm2=gain * random.lognormal(0, 0.15, PLOTS)[period_trees.plot])
    )
    assert np.corrcoef(found, true)[0, 1] > 0.35
    assert np.polyfit(np.log(found), np.log(true), 1)[0] == pytest.approx(1, abs=0.35)


def test_remeasured_plots_are_found_in_the_last_survey_when_some_are_new():
    plots, trees = synthetic(48)
    first = [table[(table["survey"] == 2002) | (table["plot"] % 3 > 0)] for table in (plots, trees)]
    inventory = inventory_of((first[0], first[1].dropna(subset="dbh_cm"))).inventory
    rows, remeasured = same_plots(inventory.latest, inventory.periods[0].end)
    assert len(rows) > 25
    np.testing.assert_array_equal(rows, np.flatnonzero(np.arange(1, 49) % 3)[remeasured])


def test_a_given_site_index_reaches_its_plot():
    plots, trees = one_survey(species=["oak"], dbh_cm=30.0)
    projection = {"growth": "single-tree", "single_tree": {"site_index": "site"}}
    study = study_of((plots.assign(site=[35, 8]), trees), {"domains": ["site"]}, projection=projection)
    assert prepared_growth(study).unchanged.management.plots.site_index.tolist() == [35, 8]


def test_a_missing_age_follows_the_diameter_and_the_known_ages_of_its_species():
    tables = one_survey(5, species=["oak", "oak", "pine"], dbh_cm=27.0, age=[140, np.nan, np.nan])
    assert sorted(set(ages(inventory_of(tables).inventory.latest))) == pytest.approx([70, 70 * np.sqrt(2), 140])
