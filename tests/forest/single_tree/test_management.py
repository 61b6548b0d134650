"""Rules of management, and the study keys of the single-tree model."""

import numpy as np
import pytest

from benchmarks.single_tree_inputs import prepared_growth
from kernels.single_tree.plot_arrays import TARGET_DBH
from tests.forest.studies import draws_of, one_survey, plan_of, study_of
from uncertainty.errors import InputError

INVENTORY = {"threshold_cm": 7, "domains": ["owner"]}


def spruces(plots=2, dbh_cm=30.0, age=60):
    """Every second plot is private."""
    visits, trees = one_survey(plots, species=["spruce"], dbh_cm=dbh_cm, height_m=25.0, age=age, stems_per_ha=300.0)
    return visits.assign(owner=["private", "state"] * (plots // 2)), trees


def central(rules, tables=None, years=4, **keys):
    projection = {"growth": "single-tree", "years": years, "pools": ["products"], "management": rules}
    return draws_of(plan_of(tables or spruces(), inventory=INVENTORY, projection=projection, **keys))


def first_harvest_year(rules, tables=None, **keys):
    """The share of the volume that the first harvest takes from each plot, summed over the first two."""
    result = central(rules, tables, **keys).isel(scenario=-1)
    volume = (result.volume_by_reporting_group + result.increment_by_reporting_group).sum("reporting_group")
    return (2 * result.harvest / volume)[:2].to_numpy()


@pytest.mark.parametrize(
    ("rules", "shares"),
    [
        ([], [0.08, 0.08]),
        ([{"plots": {"owner": "private"}, "thinning_share": 0.2}], [0.08, 0.2]),
        ([{"plots": {"owner": "state"}, "set_aside": True}, {"target_dbh_cm": 25}], [0, 0.3]),
        ([{"stand": "spruce", "mixture": "pure", "thinning_share": 0.2}, {"thinning_share": 0.5}], [0.2, 0.2]),
        ([{"phase": "stock-care", "thinning_share": 0.2}, {"phase": "thinning", "thinning_share": 0.5}], [0.2, 0.2]),
        ([{"species": "beech", "thinning_share": 0.2}, {"stand": "oak", "set_aside": True}], [0.08, 0.08]),
    ],
)
def test_each_plot_loses_the_share_that_its_rule_names(rules, shares):
    assert sorted(first_harvest_year(rules, spruces(dbh_cm=32.0))) == pytest.approx(shares, rel=0.2)


def test_a_scenario_goes_before_the_study_and_its_factor_scales_the_share():
    scenarios = {"baseline": {}, "other": {"harvest_factor": 0.5, "management": [{"thinning_share": 0.1}]}}
    shares = first_harvest_year([{"stand": "spruce", "thinning_share": 0.4}], scenarios=scenarios)
    assert shares == pytest.approx([0.05, 0.05], rel=0.04)


def test_clear_felling_leaves_twenty_bare_years_and_then_the_planted_species():
    rule = {"clear_fell_age_years": 62, "planted_stems_per_ha": 2000, "regeneration": {"oak": 0.75, "fir": 0.25}}
    volume = central([rule], years=30).volume_by_reporting_group.isel(scenario=0).to_numpy()
    spruce, fir, oak = volume[[0, 2, 6]]
    assert spruce[5] > 200 and not volume[:, 7:26].any() and not spruce[7:].any()
    stem = np.pi * 0.035**2 * 8  # of a recruit, without its form factor; one plot of two has been planted by year 26
    assert [oak[26], fir[26]] == pytest.approx([750 * stem * 0.49996538, 250 * stem * 0.47491393], rel=1e-5)


def test_stands_that_start_beyond_their_age_are_cleared_over_thirty_years():
    rule = {"clear_fell_age_years": 100, "thinning_share": 0, "target_share": 0}
    harvest = central([rule], spruces(200, age=120), years=39).harvest[0].to_numpy().reshape(8, 5).sum(axis=1)
    assert harvest.max() < 0.25 * harvest.sum() and harvest[-1] == 0


def test_stand_types_go_by_the_leading_group_and_its_mixture():
    plots, trees = one_survey(4, species=["spruce", "beech"], dbh_cm=30.0)
    trees["stems_per_ha"] = [90, 10, 70, 30, 30, 70, 70, 30]
    trees.loc[7, "species"] = "pine"
    rules = [
        {"stand": "spruce", "mixture": "pure", "target_dbh_cm": 51},
        {"stand": "spruce", "mixture": "with-broadleaves", "target_dbh_cm": 52},
        {"stand": "beech", "mixture": "with-conifers", "target_dbh_cm": 53},
    ]
    own = prepared_growth(study_of((plots, trees), projection={"growth": "single-tree", "management": rules}))
    own = own.unchanged.management
    assert own.settings[own.plots.regime, 0, 0, TARGET_DBH].tolist() == [51, 52, 53, 45]


PRIVATE, SPRUCE = {"plots": {"owner": "private"}}, {"stand": "spruce"}
RIVALS = [{**PRIVATE, "target_share": 0.1}, {**SPRUCE, "target_share": 0.2}]


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        (RIVALS, r"management\.2: it sets target_share to 0\.2 where projection\.management\.1 sets it to 0\.1"),
        ([{"set_aside": True, "target_share": 0.2}], r"management\.1: set_aside rules out"),
        ([{"thinning_from_cm": 42}], r"management\.1: the thinning of spruce would start at 42 cm and end at 40"),
        ([{"thinning_to_cm": 60, "target_dbh_cm": 50}], "lies above target_dbh_cm"),
        ([{"regeneration": {"oak": 0.5}}], "sum to 0.5"),
        ([{"regeneration": {"oaks": 1}}], 'regeneration: "oaks" is not known. Did you mean "oak"'),
        ([{"phase": "harvest", "clear_fell_age_years": 80}], "holds for a whole plot"),
        ([{"plots": {"owner": "privat"}, "set_aside": True}], 'Did you mean "private"'),
        ([{"plots": {"region": "north"}, "set_aside": True}], "Add it to inventory.domains"),
        ([SPRUCE], "sets nothing"),
    ],
)
def test_a_faulty_rule_is_refused_with_its_place(rules, message):
    with pytest.raises(InputError, match=message):
        central(rules)


def test_a_narrower_rule_settles_a_contradiction():
    shares = first_harvest_year([*RIVALS, {**PRIVATE, **SPRUCE, "target_share": 0.1}], spruces(dbh_cm=50.0))
    assert sorted(shares) == pytest.approx([0.1, 0.2], rel=0.15)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"projection": {"management": [{"set_aside": True}]}}, "only the single-tree model uses it"),
        ({"projection": {}, "scenarios": {"a": {"management": [{"set_aside": True}]}}}, "would not follow"),
        ({"projection": {"growth": {"single_tree": 1}}}, 'Did you mean "single-tree"'),
        ({"projection": {"growth": "single-tree", "single_tree": {"coefficients": "calibrated"}}}, "measured twice"),
        ({"projection": {"growth": "single-tree", "single_tree": {"site_index": "owner"}}}, 'holds "private"'),
    ],
)
def test_keys_that_cannot_take_effect_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        plan_of(spruces(), inventory=INVENTORY, **keys)
