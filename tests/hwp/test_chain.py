"""A forest's harvest through assortments, pools, the cascade and substitution."""

import math
from typing import get_args

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from uncertainty.errors import InputError
from uncertainty.study.products import Decay

LIVES = np.array([35, 25, 2]) / math.log(2)
CASCADE = {
    "sawnwood": {"sawnwood": 0.1, "panels": 0.3},
    "panels": {"panels": 0.25, "paper": 0.1},
    "paper": {"paper": 0.6},
}
STARTS = [
    {},
    {"initial_stock": "zero"},
    {"initial_stock": "given", "initial_stock_t_c": {"sawnwood": 90, "panels": 9, "paper": 1}},
]
EXACT_START = {"initial_stock_ratio": 1}


def test_assortments_follow_wood_type_and_diameter(chain):
    timber = [[0.8, 0, 0, 0], [0.15, 0.95, 0, 0], [0, 0, 0.4, 0], [0, 0, 0.55, 0.95]]
    prepared = chain().prepared
    order = ["conifer_stem_wood", "conifer_industrial_wood", "broadleaf_stem_wood", "broadleaf_industrial_wood"]
    np.testing.assert_allclose(
        prepared.weights[[prepared.streams.index(name) for name in order]], np.array(timber) * 8 / 9
    )
    np.testing.assert_allclose(prepared.weights.sum(axis=0), 1)


def test_species_take_their_own_key_or_that_of_a_proxy(chain):
    prepared = chain({"allocation": "klein-schulz"}).prepared
    assert [prepared.streams[row] for row in prepared.weights.argmax(axis=0)] == ["spruce", "pine", "beech", "beech"]


def logs(prepared, yearly_factor=1.0):
    return (np.array(prepared.streams) == "conifer_stem_wood")[:, None] * np.atleast_1d(yearly_factor)


@given(
    seed=st.integers(0, 999),
    years=st.integers(1, 25),
    decay=st.sampled_from(get_args(Decay)),
    start=st.sampled_from(STARTS),
    factor=st.sampled_from([1, {2020: 1, 2030: 1.5}]),
)
def test_carbon_balances_through_the_cascade_in_every_draw(chain, seed, years, decay, start, factor):
    keys = {"decay": decay, "cascade": CASCADE, "half_life_factor": factor, **start}
    prepared = chain(keys, years=range(2020, 2020 + years), draws=32, run={"seed": seed})
    carbon = np.random.default_rng(seed).uniform(0, 9, (5, years))
    result = prepared.follow(carbon)
    np.testing.assert_allclose(
        np.diff(result.stock[0], axis=0) + result.emitted[0] - carbon.sum(axis=0)[:, None], 0, atol=1e-10
    )
    assert min(result.emitted.min(), result.details["product_stock"].min()) >= 0


@pytest.mark.parametrize("decay", get_args(Decay))
@pytest.mark.parametrize("keys", [{"cascade": CASCADE}, {"allocation": "klein-schulz"}])
def test_constant_harvest_keeps_the_steady_state_in_every_draw(chain, decay, keys):
    result = chain({"decay": decay, **keys}, draws=32, parameters=EXACT_START).follow(1.0)
    np.testing.assert_allclose(np.diff(result.stock, axis=1), 0, atol=1e-11)


def test_cascade_enlarges_the_steady_state_by_a_geometric_series(chain):
    prepared = chain({"cascade": CASCADE})
    sawnwood = 0.6 / 0.9
    panels = (0.2 + 0.3 * sawnwood) / 0.75
    paper = (0.2 + 0.1 * panels) / 0.4
    stock = prepared.follow(logs(prepared)).details["product_stock"][0, :, 0, 0]
    np.testing.assert_allclose(stock, LIVES * [sawnwood, panels, paper])


def test_shares_have_the_spread_of_a_dirichlet(chain):
    exact = {**EXACT_START, "half_life_ratio.sawnwood": 1}
    prepared = chain(draws=4000, years=range(2020, 2021), parameters=exact)
    share = prepared.follow(logs(prepared)).details["product_stock"][0, 0, 0] / LIVES[0]
    assert [share.mean(), share.std()] == pytest.approx([0.6, math.sqrt(0.6 * 0.4 / 51)], rel=0.04)


def test_a_policy_scenario_shares_the_past_and_the_draws(chain):
    policy = {"shares": {"conifer_stem_wood": {"sawnwood": 0.9, "energy": 0.1}}, "cascade": CASCADE}
    prepared = chain(draws=64, scenarios={"usual": {}, "policy": {"products": policy}})
    result = prepared.follow(logs(prepared))
    np.testing.assert_array_equal(result.stock[0, 0], result.stock[1, 0])
    assert (result.details["product_stock"][1, 0, -1] > result.details["product_stock"][0, 0, -1]).all()
    np.testing.assert_allclose(np.diff(result.stock, axis=1) + result.emitted, 1)


def test_inherited_wood_cancels_between_scenarios_in_every_draw(chain):
    differences = []
    for start in STARTS:
        prepared = chain({"cascade": CASCADE, **start}, draws=32, scenarios={"usual": {}, "less": {}})
        stock = prepared.follow(np.array([1.0, 0.4])[:, None, None]).stock
        differences.append(stock[0] - stock[1])
    assert differences[0][1:].min() > 0
    np.testing.assert_allclose(differences[1:], [differences[0]] * 2, atol=1e-11)


def test_substitution_of_one_harvest_by_kind_with_a_falling_factor(chain):
    keys = {"material_t_co2_per_m3": {2020: 1.0, 2030: 0.5}, "energy_recovery_share": 0.8, "potential": True}
    shares = {"conifer_stem_wood": {"sawnwood": 0.5, "paper": 0.2, "energy": 0.3}}
    prepared = chain(
        {"substitution": keys, "shares": shares, "decay": "cohort", "half_lives": {"sawnwood": 10 * math.log(2)}}
    )
    result = prepared.follow(logs(prepared, np.eye(30)[4]))  # 4 m³ in 2024
    expected = np.zeros((3, 30))
    expected[[0, 1, 2], [4, 4, 14]] = 4 * np.array([0.7 * 0.8, 0.3 * 0.675, 0.5 * 0.675 * 0.8])
    np.testing.assert_allclose(result.details["substitution_by_kind"][0, :, :, 0], expected, atol=1e-14)
    np.testing.assert_allclose(result.substitution[0, :, 0], expected.sum(axis=0), atol=1e-14)
    assert result.details["potential_substitution"][0, [4, 5, 14, 15], 0] == pytest.approx([0, 1.08, 1.08, 0])


def test_recycled_wood_earns_its_energy_credit_once_and_no_second_material_credit(chain):
    cascade = {"sawnwood": {"panels": 0.5}, "panels": {"panels": 0.3}}
    prepared = chain({"cascade": cascade, "half_lives": {"sawnwood": 2, "panels": 1}}, years=range(2020, 2120))
    kinds = prepared.follow(logs(prepared, np.eye(100)[0])).details["substitution_by_kind"][0, :, :, 0]
    assert kinds.sum(axis=1) == pytest.approx([4 * 0.7, 0, 4 * 0.8 * 0.675])


def test_energy_factor_per_tonne_of_carbon_and_its_spread(chain):
    prepared = chain({"substitution": {"energy_t_c_per_t_c": 0.67}}, draws=4000, years=range(2020, 2021))
    avoided = prepared.follow((np.array(prepared.streams) == "residues")[:, None]).substitution / (0.67 * 44 / 12)
    assert [avoided.mean(), avoided.std()] == pytest.approx([1, 0.26 / 1.96], rel=0.04)


@pytest.fixture
def national(statistics):
    return {"activity": statistics(years=range(2000, 2025)), "carbon_factors": "aggregate", "approach": "production"}


def test_statistics_continue_with_the_forests_own_harvest(chain, country, national):
    prepared = chain(national, draws=32)
    joined = prepared.follow(0.5, reference=1.0).details["national_product_net_emission"]
    halved = {"scenarios": {"half": {"harvest_factor": 0.5}}}
    alone = country(32, halved, end_year=2049, projection={"method": "harvest"}).draws.net_emission.sel(pool="total")
    np.testing.assert_allclose(joined, alone, rtol=1e-10)
    assert list(prepared.prepared.outputs[-1].coords["national_year"]) == list(range(2000, 2050))


def test_a_stated_harvest_sets_the_level_of_the_join(chain, national):
    harvest = pd.DataFrame({"year": range(2010, 2020), "harvest_m3": 40})
    with_table = chain({**national, "projection": {"harvest": harvest}}).follow(1.0)  # 20 m³ in five streams
    own = chain(national).follow(1.0, reference=2.0)
    np.testing.assert_allclose(with_table.details["national_product_stock"], own.details["national_product_stock"])
    assert own.details["national_product_net_emission"][0, -1, 0] > 0


def test_years_between_statistics_and_forest_are_reported(chain, national):
    findings = chain(national, years=range(2028, 2030)).prepared.info.findings
    assert "cover 2025-2027; the inflow was held constant" in " ".join(finding.message for finding in findings)


def test_a_harvest_per_hectare_cannot_be_joined(chain, national):
    with pytest.raises(InputError, match="cannot be joined to a harvest per hectare"):
        chain(national, per_hectare=True)
