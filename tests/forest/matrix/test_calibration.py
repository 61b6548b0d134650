import numpy as np
import pandas as pd
import pytest

from tests.forest.studies import draws_of, plan_of, study_of
from uncertainty.errors import InputError
from uncertainty.examples.sample_plots import take_inventory
from uncertainty.examples.stands import THRESHOLD_CM, grow_stands
from uncertainty.forest.estimation.design import cluster_count
from uncertainty.forest.inventory.reading import read_inventory
from uncertainty.forest.matrix.ingrowth import recruits_per_ha
from uncertainty.study.loading import load_study

TREES_ONLY = {"projection": {"years": 10, "pools": []}, "biomass": {"functions": "supplied"}}


def known_rates(plots, growth=0.03, removal=0.02, mortality=0.005, seed=0):
    """Fixed plots with intervals of 5 to 15 years, on which every tree's carbon grows and is lost at these rates."""
    random, plot = np.random.default_rng(seed), np.repeat(np.arange(plots), 20)
    years, dbh_cm = random.integers(5, 16, plots), random.uniform(15, 50, len(plot))
    cut, death = (random.exponential(1 / max(rate, 1e-12), len(plot)) for rate in (removal, mortality))
    status = np.where(np.minimum(cut, death) > years[plot], "live", np.where(cut < death, "removed", "dead"))
    first = pd.DataFrame({"plot": plot, "survey": 1, "tree": range(len(plot)), "species": "beech", "dbh_cm": dbh_cm})
    second = first.assign(survey=2, status=status, dbh_cm=dbh_cm * np.exp(growth / 2.4 * years[plot]))
    trees = pd.concat([first.assign(status="live"), second], ignore_index=True)
    visits = pd.DataFrame({"plot": [*range(plots)] * 2, "survey": np.repeat([1, 2], plots)})
    visits["year"] = np.concatenate([2020 - years, np.full(plots, 2020)])
    return visits, trees.assign(stems_per_ha=20.0, biomass_kg=0.1 * trees.dbh_cm**2.4)


def test_rates_are_recovered_from_uneven_intervals():
    plan = plan_of(known_rates(2000), **TREES_ONLY)
    fitted = plan.info.tables["calibration"].fitted.sel(dbh_cm=slice(20, 50)).mean(["species_group", "dbh_cm"])
    # Growth has no noise; some 7,000 trees were removed and 1,800 died, so three standard errors are 5 and 10 %.
    np.testing.assert_array_less(abs(fitted / [0.03, 0.02, 0.005] - 1), [0.005, 0.05, 0.1])
    stock = draws_of(plan).stock.sel(scenario="baseline", pool="above_ground")
    assert np.log(stock[10] / stock[0]) == pytest.approx(10 * (0.03 - 0.02 - 0.005), abs=0.01)


def test_the_error_of_the_harvest_is_that_of_the_trees_counted():
    tables = known_rates(200)
    harvest = draws_of(plan_of(tables, run={"sources": ["sampling", "transition_probabilities"]}, **TREES_ONLY), 4096)
    rate = harvest.harvest[0, 0] / harvest.stock[0, 0, 0]
    removed = tables[1].query("status == 'removed'").biomass_kg
    binomial = np.sqrt((removed**2).sum()) / removed.sum()
    assert rate.std() / rate.mean() == pytest.approx(binomial, rel=0.2)


def test_a_forest_without_losses_gets_rates_near_zero():
    plan = plan_of(known_rates(100, removal=0, mortality=0), **TREES_ONLY)
    assert plan.info.tables["calibration"].fitted[1:].max() < 1e-3
    assert draws_of(plan, 256).harvest.quantile(0.975) < 0.5


def test_trees_that_do_not_grow_are_refused():
    with pytest.raises(InputError, match="No growth can be calibrated"):
        plan_of(known_rates(20, growth=0), **TREES_ONLY)


@pytest.mark.parametrize("plot_ha", [None, 0.05])
def test_ingrowth_counts_true_recruits_and_not_trees_new_to_the_sample(plot_ha):
    stands = grow_stands(1500, (1992, 2002), seed=1)
    first, last = stands.states.values()
    truth = (last.stems * (first.dbh_cm < THRESHOLD_CM) * (last.dbh_cm >= THRESHOLD_CM)).sum(axis=1).mean()
    tables = take_inventory(stands, np.arange(1500), (1992, 2002), np.random.default_rng(0), plot_ha=plot_ha)
    inventory = read_inventory(load_study(study_of(tables)))
    period, recruits = inventory.periods[0], recruits_per_ha(inventory.periods[0])
    assert cluster_count(inventory) == 1500
    assert recruits.mean() == pytest.approx(truth, abs=3 * recruits.std() / len(recruits) ** 0.5)
    new = np.delete(period.end.measure("stems_per_ha"), period.successor[period.successor >= 0]).sum() / len(recruits)
    assert (new > 1.5 * truth) == (plot_ha is None)


@pytest.mark.parametrize(("common_cm", "warned"), [(None, True), (25, False)], ids=["lowered", "cured"])
def test_recruits_counted_at_another_threshold_than_the_projections_are_flagged(common_cm, warned):
    plots, trees = known_rates(60)
    trees = trees[(trees.survey == 2) | (trees.dbh_cm >= 25)]
    stated = {"by_survey": {1: {"threshold_cm": 25}, 2: {"threshold_cm": 15}}}
    plan = plan_of((plots, trees), inventory={"threshold_cm": common_cm} if common_cm else stated, **TREES_ONLY)
    messages = [finding.message for finding in plan.info.findings if "Recruits could be counted" in finding.message]
    assert len(messages) == warned
    for message in messages:
        assert "only at 25 cm, but enter the projection at 15 cm" in message
        assert message.endswith("inventory.threshold_cm = 25.")
