"""What enters the pools, and how they start, against closed forms."""

import math
from typing import get_args

import numpy as np
import pandas as pd
import pytest

from uncertainty.study.products import Approach, Decay

LIVES = np.array([35, 25, 2]) / math.log(2)
FACTORS = np.array([0.229, 0.269, 0.386])
PRODUCED, IMPORTED, EXPORTED = np.array([[1000, 500, 400], [300, 100, 200], [100, 200, 100]])
DOMESTIC = np.array([0.75, 0.75, 0.75 * 0.75 * 0.5 + 0.25 * 0.8])  # recovered paper is a quarter of the fibre
CO2 = 44 / 12
OTHER_WOOD = {"chips": ("m3", 0, 700, 200), "residues": ("m3", 0, 600, 100)}


def first_stocks(result):
    return result.central.product_stock.isel(scenario=0, year=0).to_numpy()


@pytest.mark.parametrize(
    ("keys", "amounts"),
    [
        ({"approach": "instantaneous-oxidation"}, 0),
        ({"approach": "stock-change"}, PRODUCED + IMPORTED - EXPORTED),
        ({"approach": "production"}, PRODUCED),
        ({"approach": "production-domestic-harvest"}, PRODUCED * DOMESTIC),
        ({"approach": "production-domestic-harvest", "recovered_paper_rate": 0}, PRODUCED * [0.75, 0.75, 0.375]),
        ({"approach": "production-domestic-harvest", "recovered_paper_rate": 1}, PRODUCED * [0.75, 0.75, 0.8]),
        ({"approach": "production-ipcc-2006"}, PRODUCED * 4000 / 5000),
        ({"approach": "domestic-origin"}, (PRODUCED - EXPORTED) * DOMESTIC),
        *(
            (
                {
                    "approach": "activity-based",
                    "deforestation_share": 0.1,
                    "afforestation_share": 0.2,
                    "forest_activity": a,
                },
                PRODUCED * DOMESTIC * share,
            )
            for a, share in {"forest-management": 0.7, "afforestation": 0.2, "both": 0.9}.items()
        ),
    ],
)
def test_each_approach_counts_its_own_wood(country, statistics, keys, amounts):
    np.testing.assert_allclose(
        first_stocks(country(activity=statistics(**OTHER_WOOD), **keys)), amounts * FACTORS * LIVES
    )


def test_feedstock_exported_beyond_its_production_leaves_no_domestic_share(country, statistics):
    activity = statistics(industrial_roundwood=("m3", 100, 50, 400))  # the printed formula would give 1.2
    result = country(activity=activity, approach="production-domestic-harvest")
    assert first_stocks(result)[:2].tolist() == [0, 0]
    assert result.central.truncated.sel(limit="domestic_feedstock_share_set_to_zero") == 1


def test_atmospheric_flow_credits_the_net_export_of_all_wood(country, statistics):
    absent = ["wood_fuel", "pellets", "charcoal"]
    result = country(activity=statistics(**OTHER_WOOD), approach="atmospheric-flow", absent_items=absent, end_year=2030)
    net_export = (EXPORTED - IMPORTED) @ FACTORS - 100 * 0.45 - 1000 * 0.229
    np.testing.assert_allclose(result.central.net_export, net_export)
    np.testing.assert_allclose(result.central.net_emission, -CO2 * net_export)


def test_exports_keep_the_default_half_lives_and_home_use_takes_the_national_ones(country):
    stocks = first_stocks(country(split_exports=True, half_lives={"sawnwood": 70, "panels": 50, "paper": 4}))
    np.testing.assert_allclose(stocks[:, 0], (PRODUCED - EXPORTED) * FACTORS * 2 * LIVES)
    np.testing.assert_allclose(stocks[:, 1], EXPORTED * FACTORS * LIVES)


def test_half_lives_from_the_published_markets(country):
    lives = first_stocks(country(half_lives="markets")) / (PRODUCED * FACTORS)
    assert lives * math.log(2) == pytest.approx([28.4, 21.2, 1.0], abs=0.05)


def test_half_life_from_own_markets_and_service_life_factors(country):
    markets = {
        "roofs": {"share": 0.25, "service_life_years": 100, "factors": [1.2, 0.5], "obsolescence": 0.5},
        "crates": {"share": 0.75, "service_life_years": 4},
    }
    stock = first_stocks(country(half_lives="markets", markets={"sawnwood": markets}))[0]
    assert stock == pytest.approx(229 * (0.25 * 30 + 0.75 * 4))


@pytest.mark.parametrize("decay", get_args(Decay))
def test_constant_inflow_from_steady_state_emits_nothing_in_any_draw(country, decay):
    exact = {"parameters": {"initial_stock_ratio": 1, "activity_yearly_cv": 0}}
    result = country(50, exact, decay=decay, approach="production-domestic-harvest", end_year=2040).draws
    assert result.stock.std("draw").min() > 100
    np.testing.assert_allclose(result.net_emission, 0, atol=1e-9)


@pytest.mark.parametrize(
    ("keys", "stocks"),
    [
        ({"initial_stock": "zero"}, np.zeros(3)),
        (
            {"initial_stock": "given", "initial_stock_t_c": {"sawnwood": 9e3, "panels": 5e3, "paper": 1e2}},
            [9e3, 5e3, 1e2],
        ),
        ({"initial_stock": "constant"}, PRODUCED * FACTORS * LIVES * -np.expm1(-100 / LIVES)),
    ],
)
def test_first_change_is_inflow_less_decay_and_never_the_initial_stock(country, keys, stocks):
    result = country(**keys)
    np.testing.assert_allclose(first_stocks(result), stocks)
    change = -np.expm1(-1 / LIVES) * (PRODUCED * FACTORS * LIVES - stocks)
    assert result.central.net_emission.isel(year=0, pool=-1).item() == pytest.approx(-CO2 * change.sum())


@pytest.mark.parametrize(
    ("keys", "rate"),
    [
        ({"initial_stock": "growth-rate"}, 0.0151),
        ({"initial_stock": "growth-rate", "history": {"growth_rate": 0.005}}, 0.005),
        ({"initial_stock": "observed-growth"}, 0.03),
        ({"initial_stock": "observed-growth", "history": {"by": "product", "support_years": 3}}, 0.03),
    ],
)
def test_growing_history_is_a_geometric_series(country, statistics, keys, rate):
    result = country(activity=statistics(lambda year: 1.03 ** (year - 2000)), **keys)
    kept = np.exp(-1 / LIVES)
    ratio = kept / (1 + rate)
    expected = PRODUCED * FACTORS * (1 - kept) * LIVES / (1 + rate) * (1 - ratio**100) / (1 - ratio)
    np.testing.assert_allclose(first_stocks(result), expected)


def test_scenarios_with_different_starts_report_the_years_that_all_have(country):
    scenarios = {"early": {"products": {"initial_stock": "constant", "start_year": 1950}}, "late": {}}
    assert country(study={"scenarios": scenarios}, start_year=2005).central.year[[0, -1]].values.tolist() == [
        2005,
        2019,
    ]


@pytest.mark.parametrize("approach", get_args(Approach))
def test_one_year_of_statistics_and_one_draw(country, statistics, approach):
    keys = {"deforestation_share": 0.0} if approach == "activity-based" else {}
    activity, absent = statistics(years=[2000], **OTHER_WOOD), ["wood_fuel", "pellets", "charcoal"]
    result = country(activity=activity, approach=approach, absent_items=absent, **keys)
    assert result.draws.stock.shape == (1, 2, 1, 1)
    assert "rests on 1 year(s)" in result.findings


def test_inventory_method_takes_the_change_of_two_surveys_with_their_shared_error(country):
    goods = pd.DataFrame({"year": [2002, 2012], "category": "all", "amount": [1000, 1300], "unit": "t C"})
    exact = {"parameters": {"survey_year_ratio.2002": 1, "survey_year_ratio.2012": 1}}
    result = country(4000, exact, surveys={"goods": goods})
    assert result.central.surveyed_net_emission.item() == pytest.approx(-CO2 * 30)
    assert result.draws.surveyed_net_emission.std() == pytest.approx(CO2 * 30 * 0.3 / 1.96, rel=0.05)
    modelled = PRODUCED * FACTORS @ LIVES
    np.testing.assert_allclose(result.central.stock_above_survey[0], [modelled - 1000, modelled - 1300])
