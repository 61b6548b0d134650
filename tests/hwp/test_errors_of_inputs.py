"""The spread that each input gives, and what scenarios and alternatives share."""

import math

import numpy as np
import pytest

DRAWS = 4000
Z = 1.959964


def only(*sources, **parameters):
    return {"run": {"sources": list(sources)}, "parameters": parameters}


def cv(draws):
    return (draws.std("draw") / draws.mean("draw")).to_numpy()


def combined(*percentages):
    return math.sqrt(math.prod(1 + (percent / 100 / Z) ** 2 for percent in percentages) - 1)


@pytest.mark.parametrize(
    ("study", "expected"),
    [
        (only("carbon_factors"), [combined(25, 10), combined(25, 10), combined(10)]),
        (only("activity_data", activity_yearly_cv=0), [combined(15)] * 3),
        (only("products", initial_stock_ratio=1), [combined(50)] * 3),
        (only("products"), [combined(50, 25)] * 3),
    ],
)
def test_lasting_errors_reach_the_stock_in_full(country, study, expected):
    result = country(DRAWS, study)
    stock = result.draws.product_stock.isel(scenario=0, year=0)
    np.testing.assert_allclose(cv(stock), expected, rtol=0.05)
    np.testing.assert_allclose(stock.mean("draw"), result.central.product_stock.isel(scenario=0, year=0), rtol=0.015)


def test_yearly_error_averages_out_over_the_years(country):
    study = only("activity_data", **{"activity_ratio.sawnwood.production": 1, "activity_yearly_cv": 0.1})
    stock = country(DRAWS, study, decay="cohort", initial_stock="zero").draws.product_stock.sel(product="sawnwood")
    np.testing.assert_allclose(cv(stock.sel(year=[2001, 2016]))[0], [0.1, 0.1 / 4], rtol=0.05)


def test_market_shares_spread_the_service_life_as_a_dirichlet(country):
    study = only("products", **{"half_life_ratio.paper": 1, "initial_stock_ratio": 1})
    stock = country(DRAWS, study, half_lives="markets").draws.product_stock.sel(product="paper", year=2000)
    assert stock.std() / (400 * 0.386) == pytest.approx((2 - 0.9) * math.sqrt(0.25 / 51), rel=0.05)


def test_share_of_deforestation_stays_within_its_limits(country):
    keys = {"approach": "activity-based", "deforestation_share": 0.9}
    study = only("products", **{"half_life_ratio.sawnwood": 1, "initial_stock_ratio": 1})
    result = country(DRAWS, study, **keys)
    counted = result.draws.product_stock.sel(product="sawnwood", year=2000)[0] / (229 * 0.75 * 35 / math.log(2))
    np.testing.assert_allclose((1 - counted) / counted, 9 * result.values["deforestation_odds_ratio"])


def test_a_spread_on_the_growth_shift_widens_only_the_projection(country):
    shift = {"distribution": "normal", "mean": 0, "sd": 0.01}
    keys = {"decay": "cohort", "half_lives": {"paper": math.log(2)}, "end_year": 2030}
    study = only("markets", projection_growth_shift={**shift, "source": "markets"})
    stock = country(DRAWS, study, **keys).draws.product_stock.sel(product="paper", year=[2020, 2030])
    np.testing.assert_allclose(cv(stock)[0], [0, 10 * 0.01], rtol=0.05, atol=1e-12)


def test_a_draw_takes_one_alternative_by_weight_in_all_scenarios(country):
    ways = {"steady": {}, "empty": {"initial_stock": "zero", "decay": "linear"}}
    apart = country(DRAWS, {"scenarios": {name: {"products": keys} for name, keys in ways.items()}}).draws.stock
    alternatives = {"steady": {"weight": 3}, "empty": {"weight": 1, **ways["empty"]}}
    result = country(DRAWS, {"scenarios": {"one": {}, "other": {}}}, alternatives=alternatives)
    picked = result.values["product_method"] == 1
    assert picked.mean() == pytest.approx(0.25, abs=0.02)
    for scenario in result.draws.stock:
        np.testing.assert_array_equal(scenario, np.where(picked, apart[1], apart[0]))
    assert "The study's choice of method moves" in result.findings


@pytest.mark.parametrize("decay", ["exponential", "gamma"])
def test_inherited_emissions_cancel_against_a_reference_level_in_every_draw(country, statistics, decay):
    study = {
        "scenarios": {"policy": {"harvest_factor": 1.2}, "reference": {}},
        "reporting": {
            "latest_year": [2021, 2030],
            "accounting": {"rule": "reference-level", "reference_scenario": "reference"},
        },
    }
    keys = {"activity": statistics(lambda year: year - 1990), "end_year": 2030, "projection": {"method": "harvest"}}
    steady, *others = (
        country(200, study, decay=decay, initial_stock=start, **keys).draws
        for start in ("steady-state", "zero", "growth-rate")
    )
    assert (steady.accounted_amount.sel(scenario="policy") < -100).all()
    for other in others:
        assert abs(other.net_emission - steady.net_emission).sel(year=2025).mean() > 10
        np.testing.assert_allclose(other.accounted_amount, steady.accounted_amount, rtol=1e-10, atol=1e-9)


def test_no_draw_depends_on_its_block(country, statistics):
    alternatives = {
        "first": {"initial_stock": "observed-growth", "history": {"by": "product"}, "decay": "gamma"},
        "second": {"half_life_factor": {2000: 1, 2030: 0.7}, "half_lives": "markets"},
    }
    projection = {"method": "trend", "slope": "least-squares", "fan": 0.01}
    simulator = country(
        activity=statistics(lambda year: year - 1990),
        approach="production-domestic-harvest",
        split_exports=True,
        end_year=2030,
        projection=projection,
        alternatives=alternatives,
    ).simulator
    whole = simulator.evaluate(simulator.sampler.draw(0, 70), 70)
    for start, stop in [(0, 1), (1, 34), (69, 70)]:
        for name, part in simulator.evaluate(simulator.sampler.draw(start, stop), stop - start).items():
            np.testing.assert_array_equal(part, whole[name][..., start:stop], err_msg=name)
