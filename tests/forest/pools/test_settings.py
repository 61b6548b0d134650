"""Weighted models and the climate's table, through the projection."""

import numpy as np
import pandas as pd
import pytest

from tests.forest.studies import draws_of, one_survey, plan_of
from uncertainty.errors import InputError

ALL_DECAY = dict.fromkeys(["zell-mixed", "zell-covariate", "zell-simple", "fabio", "klein-schulz"], 1)
ALL_SOIL = dict.fromkeys(["yasso05", "yasso07", "yasso15", "yasso20", "constant"], 1)
POOLS = ["dead_wood", "soil"]


def forest(years=12, growth=0.05, **keys):
    """Two strata, of which the hills hold a quarter of the carbon."""
    plots, trees = one_survey(4, species=["spruce", "beech", "pine"], dbh_cm=[20, 30, 40], stems_per_ha=100.0)
    plots = plots.assign(stratum=["Hills", "Hills", "Plain", "Plain"], area_ha=[10, 10, 30, 30])
    rates = pd.DataFrame([{"species_group": "all", "dbh_cm": 0, "growth": growth, "removal": 0.02, "mortality": 0.01}])
    return plan_of((plots, trees), projection={"years": years, "pools": POOLS, "transitions": rates}, **keys)


def stocks(**keys):
    return draws_of(forest(**keys)).stock.sel(scenario="baseline", pool=POOLS)


def messages(plan):
    return " ".join(finding.message for finding in plan.info.findings)


@pytest.mark.parametrize("given", [None, 3.0, 140.0])
def test_every_model_balances_and_no_draw_depends_on_its_block(given):
    climate = pd.DataFrame(
        {
            "stratum": ["hills", "plain", "plain", "plain"],
            "year": [2000, 2000, 2021, 2025],
            "mean_temperature_c": [5, 8, 9, 11],
        }
    )
    start = {"initial_t_c_per_ha": given}
    plan = forest(
        dead_wood={"model": ALL_DECAY, **start},
        soil={"model": ALL_SOIL, **start},
        climate={"table": climate},
        scenarios={"baseline": {}, "none": {"harvest_factor": 0}},
    )
    drawn, simulator = draws_of(plan, 70), plan.simulator
    assert drawn.balance_error.max() < 1e-12
    assert drawn.stock.min() >= 0
    picks = simulator.sampler.draw(0, 70)
    assert len(set(picks["soil_choice"])) == len(set(picks["decay_choice"])) == 5
    for draw in (3, 68):
        alone = simulator.evaluate(simulator.sampler.draw(draw, draw + 1), 1)
        np.testing.assert_array_equal(alone["stock"][..., 0], drawn.stock[..., draw])
    if given:
        opening = drawn.stock.sel(scenario="none", pool="soil", year=2020) / drawn.area
        np.testing.assert_allclose(opening, picks["soil_stock"])
        scaled = drawn.truncated.sel(limit="given soil stock below the steady state of litter alone")
        np.testing.assert_array_equal(scaled, (picks["soil_choice"] != 4) & (given == 3))


def test_a_draw_follows_the_one_model_that_it_picked():
    weights = {"yasso15": 0.75, "yasso20": 0.25}
    plan = forest(soil={"model": weights}, run={"sources": ["soil_choice"]})
    drawn = draws_of(plan, 1024).stock.sel(scenario="baseline", pool="soil", year=2032)
    for model, weight in weights.items():
        own = stocks(soil={"model": model}).sel(pool="soil", year=2032)
        assert np.isclose(drawn, own, rtol=1e-12).mean() == pytest.approx(weight, abs=0.04)


def test_soil_held_constant_says_so_and_stays_out_of_the_ipcc_tables():
    plan = forest(soil={"model": "constant"})
    drawn = draws_of(plan, 32)
    assert not drawn.net_emission.sel(pool="soil").any()
    assert drawn.balance_error.max() < 1e-12
    assert draws_of(plan).stock.sel(pool="soil")[0, -1] == pytest.approx(float(stocks().sel(pool="soil")[0]))
    assert "holds the pool soil constant" in messages(plan)
    assert list(drawn.category) == ["above_ground", "below_ground", "dead_wood"]


def test_strata_share_the_inflow_by_their_carbon():
    table = pd.DataFrame(
        {"stratum": ["hills", "PLAIN"], "mean_temperature_c": [4, 10], "precipitation_mm": [1400, 600]}
    )
    hills, plain = (stocks(climate=row) for row in table.drop(columns="stratum").to_dict("records"))
    assert (hills > plain).all()
    np.testing.assert_allclose(stocks(climate={"table": table}), hills / 4 + 3 * plain / 4, rtol=1e-12)


def test_a_change_of_climate_acts_from_its_year_on():
    """Without growth a group's dead stems fall by 0.98 · 0.99 a year, so its dead wood has a closed recursion."""
    plots, trees = one_survey(species="spruce", dbh_cm=30, stems_per_ha=300.0)
    rates = pd.DataFrame([{"species_group": "all", "dbh_cm": 0, "growth": 0, "removal": 0.02, "mortality": 0.01}])
    climate = pd.DataFrame({"year": [2016, 2019, 2023, 2024], "july_temperature_c": [15, 19, 22, 25]})
    projection = {"years": 7, "pools": ["dead_wood"], "transitions": rates, "pool_start": "steady-state"}
    found = draws_of(plan_of((plots, trees), projection=projection, climate={"table": climate})).stock[0, 2].values

    def rate(july):
        return 0.0374 + 0.00117 - 0.0332 + 0.001151 * july + 0.010451 - 0.000136 * 20

    expected, inflow = [found[0]], found[0] * rate((3 * 15 + 19) / 4)
    for year, k in enumerate(map(rate, [19, 19, 19, 22, 25, 25, 25])):
        expected.append(expected[-1] * np.exp(-k) - inflow * (0.98 * 0.99) ** year * np.expm1(-k) / k)
    np.testing.assert_allclose(found, expected, rtol=1e-10)


def test_climate_periods_join_without_a_jump():
    unread = pd.DataFrame({"year": [2020, 2021, 2027], "summer_drought_mm": [-100, -50, -20]})  # only Yasso 2005 asks
    np.testing.assert_allclose(stocks(climate={"table": unread}), stocks(), rtol=1e-12)


def test_a_misspelt_column_and_a_hot_july_are_reported():
    plan = forest(climate={"table": pd.DataFrame({"mean_temperature_c": [22], "rain": [500]})})
    assert "not used: rain" in messages(plan)
    assert "July temperatures of 10 to 27.6" in messages(plan)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"stratum": ["hills", "plane"], "precipitation_mm": 800}, "no row is for the stratum 'plain'.*\"plane\""),
        ({"year": [2020, 2020], "precipitation_mm": 800}, "line 2, year: another row"),
        ({"mean_temperature_c": [281]}, "line 2, mean_temperature_c: 281 is outside"),
        ({"temperature_01_c": [1]}, "temperature_02_c.* is missing"),
        ({"year": [2020], "warmth": [9]}, "holds no climate"),
    ],
)
def test_a_bad_climate_is_refused(columns, message):
    with pytest.raises(InputError, match=message):
        forest(climate={"table": pd.DataFrame(columns)})


@pytest.mark.parametrize(
    ("model", "message"),
    [("yasso16", 'Did you mean "yasso15"'), ({"yasso16": 1}, 'Did you mean "yasso15"'), ({"yasso15": 0}, "above 0")],
)
def test_a_bad_choice_is_refused(model, message):
    with pytest.raises(InputError, match=message):
        forest(soil={"model": model})
