"""The inflow after the statistics. Paper that lasts exactly one year shows it as next year's stock."""

import math

import numpy as np
import pandas as pd
import pytest

STEPS = np.arange(1, 11)


@pytest.fixture
def projected(country, statistics):
    """Paper production (scenario, 2020-2029) over that of the constant statistics."""

    def path(yearly_factor=lambda year: 1.0, study=None, items=None, **projection):
        activity = statistics(yearly_factor) if items is None else items
        keys = {"decay": "cohort", "half_lives": {"paper": math.log(2)}, "end_year": 2030, "projection": projection}
        stock = country(study=study, activity=activity, **keys).central.product_stock
        return stock.sel(product="paper", year=slice(2021, None)).to_numpy().squeeze() / (400 * 0.386)

    return path


def test_default_is_the_mean_of_the_last_five_years(projected):
    np.testing.assert_allclose(projected(lambda year: year - 2000), 17)


def test_given_growth_rate_from_the_last_year(projected):
    path = projected(lambda year: year - 2000, method="growth-rate", growth_rate=0.02, base_years=1)
    np.testing.assert_allclose(path, 19 * 1.02**STEPS)


def test_observed_growth_takes_ten_steps(projected):
    path = projected(lambda year: year - 2000, method="observed-growth")
    np.testing.assert_allclose(path, 17 * (19 / 9) ** (STEPS / 10))


def test_trend_is_the_mean_difference_or_the_least_squares_slope(projected):
    def yearly_factor(year):
        return 5 + math.sin(year) + (year - 2000) / 10

    last = [yearly_factor(year) for year in range(2009, 2020)]
    for slope, expected in {
        "mean-difference": (last[-1] - last[0]) / 10,
        "least-squares": np.polyfit(range(11), last, 1)[0],
    }.items():
        np.testing.assert_allclose(
            projected(yearly_factor, method="trend", slope=slope), np.mean(last[-5:]) + expected * STEPS
        )


def test_falling_trend_stops_at_zero(projected):
    path = projected(lambda year: 2023 - year, method="trend", base_years=1)
    np.testing.assert_allclose(path, np.maximum(4 - STEPS, 0), atol=1e-12)


def test_each_product_may_follow_its_own_trend(projected, statistics):
    table = statistics()
    table.loc[table.item == "paper", "production"] = 400.0 * np.arange(20)
    np.testing.assert_allclose(projected(items=table, method="trend", by="product"), 17 + STEPS)
    carbon = 400 * 0.386
    share = carbon * 17 / (carbon * 17 + 1000 * 0.229 + 500 * 0.269)
    np.testing.assert_allclose(projected(items=table, method="trend"), 17 + share * STEPS)


def test_inflow_tied_to_a_harvest_table_and_the_scenarios_factor(projected):
    years = np.arange(2015, 2031)
    harvest = pd.DataFrame({"year": years, "harvest_m3": 100.0 * (years - 2010)})
    paths = projected(
        study={"scenarios": {"usual": {}, "half": {"harvest_factor": 0.5}}}, method="harvest", harvest=harvest
    )
    np.testing.assert_allclose(paths, np.outer([1, 0.5], (9 + STEPS) / 7))


def test_external_series_by_scenario_are_used_as_they_are(projected, statistics):
    courses = {"up": lambda year: year - 2019, "down": lambda year: 0.5}
    series = pd.concat(statistics(c, range(2020, 2031)).assign(scenario=name) for name, c in courses.items())
    paths = projected(study={"scenarios": {"up": {}, "down": {}}}, method="series", series=series)
    np.testing.assert_allclose(paths, [STEPS, np.full(10, 0.5)])


def test_fan_departs_from_the_main_projection_in_its_year(projected):
    steps = np.maximum(STEPS - 3, 0)
    np.testing.assert_allclose(projected(fan=0.02, fan_year=2023), [1.0**steps, 0.98**steps, 1.02**steps])
