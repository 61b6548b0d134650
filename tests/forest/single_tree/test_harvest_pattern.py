"""The calibrated model learns which trees are felled. `thinning_from_below` holds synthetic, even-aged spruce plots."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from benchmarks.single_tree_inputs import prepared_growth
from kernels.single_tree import plot_arrays as row
from tests.forest.studies import draws_of, plan_of, study_of
from uncertainty.examples.hindcast import permanent_plots
from uncertainty.forest.single_tree.management import shares_by_size
from uncertainty.forest.species import group_number

TABLES = [pd.read_csv(Path(__file__).parent / "thinning_from_below" / f"{name}.csv") for name in ("plots", "trees")]
READING = {"design": {"area_m2": 1000}, "threshold_cm": 7}
EARLY = READING | {"surveys": ["1970", "1980", "1990"]}


def planned(years=30, scenarios=None, **projection):
    projection |= {"growth": "single-tree", "years": years, "pools": []}
    return plan_of(TABLES, inventory=EARLY, projection=projection, scenarios=scenarios or {"baseline": {}})


def test_a_forest_that_was_thinned_from_below_keeps_its_thick_trees():
    observed = draws_of(plan_of(TABLES, inventory=READING)).inventory_stock.sel(survey="2020", inventory_pool="living")
    learnt, by_rules = (
        draws_of(planned(**keys)).stock.sel(scenario="baseline", pool="total", year=2020).item()
        for keys in ({}, {"single_tree": {"harvest": "default-rules"}})
    )
    assert learnt == pytest.approx(observed.item(), rel=0.05)
    assert by_rules < 0.9 * observed.item()


def test_known_shares_are_recovered_by_species_and_on_both_sides_of_the_target_diameter():
    plots, trees = (table[table.survey <= 2000] for table in permanent_plots(240))
    spared = (trees.species == "beech") & (trees.status == "removed") & (trees.tree % 4 > 0)
    trees = trees.assign(status=trees.status.mask(spared, "dead"))
    growth = prepared_growth(study_of((plots, trees), projection={"growth": "single-tree", "years": 1, "pools": []}))
    shares = shares_by_size(growth.unchanged.management.draw(growth.rates.central_harvest_level))[0, 0, :, :, 0]
    per_turn = 1 - (1 - 0.16 - 0.05) ** (0.5 * 0.16 / 0.21)  # of all sizes, 16 % are felled and 5 % die in two turns
    spruce, beech = (shares[list(growth.species).index(group_number(name))] for name in ("spruce", "beech"))
    assert spruce[[1, 2, 3, -1]] == pytest.approx(per_turn, rel=0.3)
    first = trees[(trees.survey == 1990) & (trees.species == "beech")]
    fates = first.merge(trees[trees.survey == 2000], on=["plot", "tree"], suffixes=("", "_later"))
    mass = (fates.dbh_cm**2.4).groupby(fates.status_later).sum()  # so few are felled that the sample's own share counts
    assert beech[2:5] == pytest.approx(5 * mass["removed"] / (5 * (mass.sum() + mass["live"])), rel=0.15)


def test_stated_shares_and_limits_fell_the_same_trees_as_under_the_default_rules():
    keys = {"years": 10, "management": [{"thinning_share": 0.2, "target_dbh_cm": 38, "target_share": 0.4}]}
    learnt, by_rules = (
        draws_of(planned(single_tree={"harvest": name}, **keys)).harvest for name in ("observed", "default-rules")
    )
    assert (learnt > 0).all()
    np.testing.assert_allclose(learnt, by_rules, rtol=1e-9)


def test_a_stated_limit_bounds_the_learnt_shares_and_a_reserve_has_none():
    scenarios = {"limit": {"management": [{"thinning_from_cm": 20}]}, "reserve": {"management": [{"set_aside": True}]}}
    growth = planned(1, scenarios).simulator.model.components[0].model.projection.growth
    plain, limit, reserve = (
        own.management.draw(growth.rates.central_harvest_level)[0, 0, 0, :, 0]
        for own in (growth.unchanged, *growth.schedules)
    )
    assert (plain[row.THINNING_FROM], limit[row.THINNING_FROM]) == (0, 20)
    np.testing.assert_array_equal(limit[row.THINNING_TO :], plain[row.THINNING_TO :])
    assert reserve[row.THINNING_SHARE] == reserve[row.TARGET_SHARE] == 0


def test_a_volume_is_met_with_shares_that_differ_by_size():
    harvest = draws_of(planned(5, {"fixed": {"harvest": [{"volume_m3": 4.0}]}})).harvest
    np.testing.assert_allclose(harvest, 4.0, rtol=1e-5)


@pytest.mark.parametrize(("share", "warned"), [({}, True), ({"target_share": 0.3}, False)])
def test_a_target_diameter_at_which_the_plots_show_no_felling_is_warned_of(share, warned):
    findings = planned(1, management=[{"target_dbh_cm": 40, **share}]).info.findings
    assert any("set target_share" in finding.message for finding in findings) == warned
