import numpy as np
import pytest
from scipy import stats

from tests.forest.studies import draws_of, given_forest, plan_of, synthetic
from uncertainty.errors import InputError

BEYOND = "expected loss to disturbances above all calibrated loss"
ALIKE = {"susceptibility_by_species": {"conifers": 1.0}, "susceptibility_by_dbh_cm": {0: 1.0}}


def struck(scenarios=None, agent="storm", salvage=0.75, keys=None, **forest):
    """One agent of known frequency 0.2 and severity 0.05, to which all trees are fully susceptible."""
    section = {"agents": [agent], agent: ALIKE | (keys or {})}
    known = {f"{agent}_frequency": 0.2, f"{agent}_severity": 0.05, "salvage_share": salvage, "future_disturbances": 1}
    known |= forest.pop("parameters", {})
    return given_forest(
        scenarios or {"a": {}}, sources=["disturbances"], disturbances=section, parameters=known, **forest
    )


@pytest.fixture(scope="module")
def plan():
    rich = {
        "harvest": [{"volume_m3": 12e6}, {"plots": {"owner": "state"}, "share_of_increment": 0.7}],
        "set_aside": 0.1,
        "growth_trend": -0.002,
    }
    return plan_of(
        synthetic(400),
        inventory={"domains": ["owner"]},
        projection={"years": 30},
        scenarios={"baseline": {}, "rich": rich, "same": rich, "none": {"harvest_factor": 0}},
        disturbances={"fire": {"severity": 0.05, "in_calibrated_rates": False}},
    )


def test_identical_scenarios_differ_by_exactly_zero_and_carbon_balances(plan):
    drawn = draws_of(plan, 96)
    for name in ("stock", "net_emission", "harvest", "substitution", "fire_emission"):
        np.testing.assert_array_equal(drawn[name].sel(scenario="same"), drawn[name].sel(scenario="rich"))
    assert drawn.fire_emission.max() > 1e6
    assert drawn.balance_error.max() < 1e-12
    assert not drawn.harvest.sel(scenario="none").any()
    burning = drawn.disturbance_severity.sel(agent="fire") > 0
    assert ((drawn.fire_emission > 0) == burning).all()


def test_a_draw_does_not_depend_on_its_block(plan):
    sampler, model = plan.simulator.sampler, plan.simulator.model.components[0].model
    whole, part = model.evaluate(sampler.draw(0, 40), 40), model.evaluate(sampler.draw(29, 34), 5)
    for name, result in part.items():
        np.testing.assert_array_equal(result, whole[name][..., 29:34])


def test_events_have_their_frequency_and_the_stated_distribution_of_sizes():
    severity = draws_of(struck(years=39), 1024).disturbance_severity[0].values
    counts = (severity > 0).sum(axis=0)
    assert counts.mean() == pytest.approx(40 * 0.2, rel=0.03)
    assert counts.var() == pytest.approx(40 * 0.2 * 0.8, rel=0.12)  # binomial: the years are independent
    assert stats.kstest(severity[severity > 0], stats.beta(1, 0.95 / 0.05).cdf).pvalue > 0.01


def test_a_longer_projection_has_the_same_events():
    short, long = (draws_of(struck(years=years), 32).disturbance_severity for years in (5, 9))
    np.testing.assert_array_equal(short, long[:, :6])


def test_a_trend_raises_the_frequency():
    severity = draws_of(struck(keys={"frequency_trend": {2020: 1, 2030: 6}}))
    np.testing.assert_allclose(severity.disturbance_severity[0], 0.05 * np.minimum(np.linspace(0.2, 1.2, 11), 1))
    assert severity.truncated.sel(limit="frequency of a disturbance above 1")


def test_the_calibrated_losses_are_not_counted_twice_and_the_spread_is_that_of_the_events():
    stock = draws_of(struck(), 4096).stock[0, 0]
    share, mean = (stock[10] / stock[0]).values, (0.98 * 0.99) ** 10
    squared = 1 - 0.2 + 0.2 * stats.beta(0.95 / 0.05, 1).moment(2)  # of the share that a year's event spares
    sd = mean * np.sqrt((squared / 0.99**2) ** 10 - 1)
    assert share.mean() == pytest.approx(mean, abs=3 * sd / 64)
    assert share.std() == pytest.approx(sd, rel=0.05)


@pytest.mark.parametrize(("dynamics", "tolerance"), [("zell-2008", 1e-10), ("reference-forests", 0.01)])
def test_the_central_run_is_that_without_disturbances(dynamics, tolerance):
    """By default, density and the return to the mean act on the remaining mortality, and not on the agents' share."""
    keys = {"projection": {"years": 30, "dynamics": dynamics}}
    calm, disturbed = (
        plan_of(synthetic(400), **keys, **more).central
        for more in ({}, {"disturbances": {"agents": ["storm", "beetle"]}})
    )
    np.testing.assert_allclose(disturbed["stock"][:, :2], calm["stock"][:, :2], rtol=tolerance)
    np.testing.assert_allclose(disturbed["harvest"], calm["harvest"], rtol=tolerance)


def test_an_agent_that_the_rates_do_not_hold_comes_on_top():
    stock = draws_of(struck(keys={"in_calibrated_rates": False})).stock[0, 0]
    np.testing.assert_allclose(stock / stock[0], (0.99 * 0.98 * 0.99) ** np.arange(11))


def test_an_expected_loss_above_the_calibrated_one_is_counted_as_a_truncation():
    assert not draws_of(struck()).truncated.sel(limit=BEYOND)
    assert draws_of(struck(rates={"removal": 0.004, "mortality": 0.004})).truncated.sel(limit=BEYOND)


def test_without_harvest_the_wood_that_was_salvaged_still_dies():
    stock = draws_of(struck({"a": {"harvest_factor": 0}}, rates={"mortality": 0.0}, salvage=1.0)).stock[0, 0]
    np.testing.assert_allclose(stock / stock[0], 0.99 ** np.arange(11))


def test_salvage_is_harvest_and_counts_towards_a_volume():
    scenarios = {"a": {}, "target": {"harvest": [{"volume_m3": 3.0}]}, "all": {"harvest_factor": 50}}
    calm = draws_of(given_forest(scenarios)).harvest.sel(scenario="all", year=2020)
    drawn = draws_of(struck(scenarios, keys={"in_calibrated_rates": False}), 64)
    killed = drawn.disturbance_severity[0, 0]
    np.testing.assert_allclose(drawn.harvest[0, 0], calm * (0.75 * killed + 0.02 * (1 - killed)))
    assert drawn.harvest[0].max() > 10
    np.testing.assert_allclose(drawn.harvest.sel(scenario="target"), 3.0)


def test_fire_emits_what_would_have_become_litter():
    def run(burnt_share):
        keys = {"pools": ["dead_wood", "soil"], "parameters": {"fire_burnt_share": burnt_share}}
        return draws_of(struck(agent="fire", **keys)).sel(scenario="a", year=2020)

    cold, hot = run(0.0), run(1.0)
    killed = 0.01 * float(hot.stock.sel(pool="above_ground")) * 44 / 12
    assert cold.fire_emission == 0
    assert 0.1 * killed < hot.fire_emission < 0.4 * killed  # foliage and branches
    more = hot.net_emission - cold.net_emission
    assert 0.7 * hot.fire_emission < more.sel(pool="soil") < hot.fire_emission  # some would have decayed at once
    np.testing.assert_allclose(more.drop_sel(pool=["soil", "total"]), 0, atol=1e-12)


def test_susceptibility_goes_by_species_and_size():
    keys = {"susceptibility_by_species": {"beech": 0.5}, "susceptibility_by_dbh_cm": {50: 0.4, 60: 1}}
    plan = struck(keys=keys | {"in_calibrated_rates": False}, trees={"species": "beech"})
    stock = draws_of(plan).stock[0, 0]
    assert stock[1] / stock[0] == pytest.approx(0.98 * 0.99 * (1 - 0.01 * 0.5 * 0.4))


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ({"agents": ["wind"]}, "agents"),
        ({"agents": ["fire"], "storm": {"frequency": 0.1}}, 'holds "storm"'),
        ({"storm": {"frequency": 10}}, "storm.frequency"),
        ({"storm": {"susceptibility_by_species": {"spruse": 1}}}, 'susceptibility_by_species.*"spruce"'),
    ],
)
def test_bad_disturbances_are_refused(section, message):
    with pytest.raises(InputError, match=message):
        given_forest({"a": {}}, disturbances=section)
