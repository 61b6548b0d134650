"""A forest, wood-product statistics, a function and a category table in one study."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import uncertainty
from tests.forest.studies import draws_of, study_of, synthetic
from uncertainty import InputError
from uncertainty.api.planning import make_plan
from uncertainty.study.loading import load_study

STATISTICS = str(Path(__file__).parents[1] / "released/studies/synthetic_statistics.csv")
PRODUCTS = {"products": {"activity": STATISTICS, "end_year": 2030}}
TABLE = pd.DataFrame(
    {"category": ["Energy"], "base_year": 40.0, "latest_year": 50.0}
    | {"activity_uncertainty_pct": 0.0, "factor_uncertainty_pct": 19.6}
)
CATEGORIES = {"categories": {"table": TABLE, "unit": "kt"}}
YEARS = list(range(2020, 2028))


def forest(**projection):
    return study_of(synthetic(40), projection={"years": 28, "pools": ["dead_wood"], **projection})


def surveys():
    return study_of(synthetic(40))


def function(body=None, parameters=None, unit="t CO2/yr", **labels):
    """By default a yearly emission of `factor`, which is normal with the mean 1,000 and the standard deviation 100."""
    labels = labels or {"year": YEARS}
    shape = [len(each) for each in labels.values() if each is not None]
    labels = {name: each for name, each in labels.items() if each is not None}
    body = body or (lambda values: values["factor"])
    outputs = {"net_emission": {"unit": unit, "dimensions": list(labels)}}
    return {
        "model": {
            "function": lambda values: {"net_emission": np.ones((*shape, 1)) * body(values)},
            "outputs": outputs,
            "labels": labels,
        },
        "parameters": parameters or {"factor": {"distribution": "normal", "mean": 1000, "sd": 100}},
    }


def draws(study, count=64):
    return draws_of(make_plan(load_study(study)), count)


def warnings_of(study):
    return [finding.message for finding in make_plan(load_study(study)).info.findings if finding.level == "warning"]


@pytest.fixture(scope="module")
def everything():
    return forest() | PRODUCTS | function() | CATEGORIES | {"reporting": {"base_year": 2023, "latest_year": 2026}}


@pytest.fixture(scope="module")
def alone():
    return {"inventory": draws(forest()), "products": draws(PRODUCTS), "model": draws(function())}


def test_each_model_has_the_draws_of_a_study_of_its_own_to_the_bit(everything, alone):
    together = draws(everything)
    for section, own in alone.items():
        np.testing.assert_array_equal(together[f"{section}_net_emission"], own["net_emission"])
        np.testing.assert_array_equal(together[f"{section}_year"], own["year"])
    np.testing.assert_array_equal(together["forest_stock"], alone["inventory"]["stock"])
    xr.testing.assert_equal(together["inventory_stock"], alone["inventory"]["inventory_stock"])


def test_the_combined_emission_is_the_sum_in_each_draw_over_the_common_years(everything, alone):
    parts = [alone[section]["net_emission"].sel(pool="total", drop=True) for section in ("inventory", "products")]
    expected = parts[0] + parts[1] + alone["model"]["net_emission"]  # xarray keeps the years that all three have
    assert expected["year"].values.tolist() == YEARS
    xr.testing.assert_allclose(draws(everything)["combined_net_emission"], expected, rtol=1e-12)


def test_the_reporting_total_adds_the_category_table_in_its_unit(everything):
    together, table = draws(everything), draws(CATEGORIES)
    expected = (
        together["combined_net_emission"].sel(year=[2023, 2026]).values[0] / 1000 + table["total_emission"].values
    )
    np.testing.assert_allclose(together["total_emission"], expected, rtol=1e-9)
    assert together["category"].values.tolist() == [
        *("above_ground", "below_ground", "dead_wood", "products", "model", "Energy")
    ]


def test_surveys_join_through_the_reporting_year():
    together = draws(surveys() | PRODUCTS | {"reporting": {"latest_year": [2015, 2016]}})
    trees = draws(surveys())["inventory_change"].sel(inventory_pool="living") * -44 / 12
    products = together["net_emission"].sel(scenario="baseline", pool="total", year=[2015, 2016]).mean("year")
    np.testing.assert_allclose(together["total_emission"][0], trees + products, rtol=1e-9)
    assert "combined_net_emission" not in together


@pytest.mark.parametrize("rank", [0.0, 1.0, -1.0])
def test_a_correlation_across_models_sets_the_spread_of_the_total(rank):
    """The function has the standard deviation 3 kt and the table 5 kt, so the total has √(3² + 5² + 2 ρ · 3 · 5)."""
    own = function(parameters={"factor": {"distribution": "normal", "mean": 10, "sd": 3}}, unit="kt CO2/yr")
    correlations = [{"parameters": ["factor", "factor.Energy"], "rank": rank}]
    study = own | CATEGORIES | {"reporting": {"latest_year": 2025}, "correlations": correlations}
    total = draws(study, 4096)["total_emission"][0]
    assert float(total.mean()) == pytest.approx(60, rel=0.005)
    assert float(total.std()) == pytest.approx(np.sqrt(34 + 30 * rank), rel=0.03)


def test_a_model_that_lacks_a_scenario_counts_with_its_first():
    scenarios = {"scenarios": {"baseline": {}, "more": {"harvest_factor": 1.5}}}
    own = function(lambda v: np.array([1, 0])[:, None, None] * v["factor"], scenario=["baseline", "rewet"], year=YEARS)
    study = forest() | own | scenarios
    together = draws(study)
    trees, peat = together["inventory_net_emission"].sel(forest_pool="total"), together["model_net_emission"]
    combined = together["combined_net_emission"].sel(year=2025)
    assert combined["scenario"].values.tolist() == ["baseline", "more", "rewet"]
    expected = trees.sel(inventory_year=2025).values[[0, 1, 0]] + peat.sel(model_year=2025).values[[0, 0, 1]]
    np.testing.assert_allclose(combined, expected, rtol=1e-12)
    np.testing.assert_allclose(
        together["combined_cumulative_emission"][:, -1], together["combined_net_emission"].sum("year")
    )
    assert any("[model] has no scenario more" in message for message in warnings_of(study))


def test_overrides_sources_and_scenario_parameters_reach_the_model_that_has_them():
    changes = {"carbon_fraction": {"mean": 0.47}, "product_carbon_fraction_ratio": {"mean": 0.9}}
    scenario = {"parameters": {"future_growth": {"mean": 0.8}, "half_life_ratio.paper": {"mean": 2}}}
    own = function()
    study = forest() | PRODUCTS | own | {"scenarios": {"baseline": {}, "other": scenario}}
    together = draws(study | {"parameters": own["parameters"] | changes, "run": {"sources": ["factor"]}})
    for section, keys, name, restated in (
        ("inventory", forest(), "carbon_fraction", "future_growth"),
        ("products", PRODUCTS, "product_carbon_fraction_ratio", "half_life_ratio.paper"),
    ):
        scenarios = {"baseline": {}, "other": {"parameters": {restated: scenario["parameters"][restated]}}}
        expected = draws(keys | {"parameters": {name: changes[name]}, "scenarios": scenarios, "run": {"sources": []}})
        np.testing.assert_array_equal(together[f"{section}_net_emission"], expected["net_emission"])
    assert float(together["combined_net_emission"][0, 0].std()) == pytest.approx(100, rel=0.2)


def test_a_function_shares_a_parameter_only_where_the_study_says_so():
    own = function(lambda values: 1000 * values["carbon_fraction"], {"carbon_fraction": {"mean": 0.47}})
    with pytest.raises(InputError, match=r'reads "carbon_fraction".*shared_parameters = \["carbon_fraction"\]'):
        uncertainty.check(forest() | own)
    own["model"]["shared_parameters"] = ["carbon_fraction"]
    plan = make_plan(load_study(forest() | own))
    fraction = plan.simulator.sampler.draw(0, 64)["carbon_fraction"]
    np.testing.assert_allclose(draws_of(plan, 64)["model_net_emission"][0], 1000 * fraction)
    assert fraction.mean() == pytest.approx(0.47, rel=0.01) and fraction.std() > 0


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (lambda: forest() | function(parameters={"factor": 1.0, "carbon_fracton": 0.4}), 'mean "carbon_fraction"'),
        (lambda: forest() | PRODUCTS | {"scenarios": {"a": {}, "b": {"harvest_factor": 2}}}, "changed harvest of b"),
        (lambda: PRODUCTS | function(pool=["a", "b", "total"], year=YEARS), "not the sum of its other pools"),
        (lambda: PRODUCTS | {"model": {"function": lambda v: {"y": v["x"]}}, "parameters": {"x": 1.0}}, "in no total"),
    ],
    ids=["misspelt override", "harvest", "total", "nothing to add"],
)
def test_what_could_make_the_sum_wrong_is_a_warning(study, message):
    assert any(message in warning for warning in warnings_of(study()))


def test_models_that_fit_together_bring_no_warning_of_their_own(everything):
    assert set(warnings_of(everything)) == {*warnings_of(forest()), *warnings_of(PRODUCTS)}


def test_the_products_follow_a_harvest_factor_as_the_warning_advises():
    products = {"products": PRODUCTS["products"] | {"projection": {"method": "harvest"}}}
    study = forest() | products | {"scenarios": {"a": {}, "b": {"harvest_factor": 2}}}
    assert not any("changed harvest" in warning for warning in warnings_of(study))
    emission = draws(study, 0)["products_net_emission"].sel(products_pool="total", products_year=2028)
    assert emission[1] < emission[0]


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (lambda: PRODUCTS | function(pool=["products"], year=YEARS), r'"products" is also given by \[products\]'),
        (lambda: forest() | function(pool=["dead_wood", "peat"], year=YEARS), '"dead_wood" .* counted twice'),
        (lambda: forest() | function(pool=["living"], year=YEARS), '"above_ground" .* counted twice'),
        (lambda: forest(pools=["products"]) | function(pool=["products"], year=YEARS), "counted twice"),
        (lambda: surveys() | function(pool=["above_ground"], year=YEARS), "counted twice"),
        (lambda: surveys() | {"aggregates": {"table": TABLE, "year": 2020}}, "counted twice"),
        (lambda: PRODUCTS | function(unit="t C/yr"), 'unit "t C/yr", so it cannot be added'),
        (lambda: PRODUCTS | function(unit="t CO2/ha/yr"), r"model: its results are per hectare"),
        (lambda: PRODUCTS | function(region=["north"], year=YEARS), "has the dimension region"),
        (lambda: PRODUCTS | function(year=[0, 1]), r"no year in common.*\[model\] 0 to 1"),
        (lambda: surveys() | PRODUCTS, "reporting.latest_year: the change between the surveys has no year"),
        (lambda: forest() | function() | {"reporting": {"latest_year": 2029}}, "in common the years 2020 to 2027"),
        (
            lambda: forest() | function() | {"scenarios": {"a": {"parameters": {"factor": 1.0}}}},
            "no model that follows",
        ),
    ],
)
def test_what_cannot_be_added_is_refused(study, message):
    with pytest.raises(InputError, match=message):
        uncertainty.check(study())


def test_a_function_without_years_counts_in_every_year():
    together = draws(PRODUCTS | function(year=None))
    added = (
        together["combined_net_emission"].values - together["products_net_emission"].sel(products_pool="total").values
    )
    np.testing.assert_allclose(added[0], np.broadcast_to(together["model_net_emission"], added.shape[1:]), rtol=1e-6)


def test_the_run_its_tables_and_its_reports_cover_the_sum(everything, run, tmp_path):
    result = run(everything | {"scenarios": {"baseline": {}, "more": {"harvest_factor": 1.5}}}, draws=256)
    assert result.attrs["outputs"][0] == "combined_net_emission"
    edges = result.draws["combined_net_emission"].quantile([0.025, 0.975], "draw").transpose(..., "quantile")
    np.testing.assert_allclose(result.summary["combined_net_emission"].sel(statistic=["lower", "upper"]), edges)
    own = result.summary["products_net_emission"].sel(scenario="baseline", products_pool="total")
    assert (own.sel(statistic="simultaneous_upper") > own.sel(statistic="upper")).any()
    assert result["approach2"]["category"].size == 6
    assert set(result.comparison_table()["output"]) == {"combined_cumulative_emission"}
    page = Path(uncertainty.report(result, tmp_path / "sum.html")).read_text(encoding="utf-8")
    assert "the combined net emission of the models" in page and "Net emission (products)" in page
    for ending in ("xlsx", "csv"):
        uncertainty.report(result, tmp_path / f"sum.{ending}")
    assert "combined_net_emission" in set(pd.read_csv(tmp_path / "sum.csv", low_memory=False)["variable"])


def test_screening_shares_the_variance_of_the_sum_between_the_models(client, tmp_path):
    """The function has the standard deviation 3 kt and the table 5 kt, so their shares are 9/34 and 25/34."""
    own = function(parameters={"factor": {"distribution": "normal", "mean": 10, "sd": 3}}, unit="kt CO2/yr")
    study = own | CATEGORIES | {"reporting": {"latest_year": 2025}}
    result = uncertainty.screen(study, tmp_path / "s.zarr", method="sobol", draws=8192, client=client)
    shares = result["sensitivity"]["total_emission_total_order"].sel(factor=["factor", "emission_factors"])
    assert shares.values[0] == pytest.approx([9 / 34, 25 / 34], abs=0.05)


def test_living_biomass_is_reported_where_a_function_does_not_split_it():
    own = function(scenario=["baseline"], pool=["living", "soil"], year=YEARS)
    assert draws(own, 0)["total_emission"][-1] == 2000
