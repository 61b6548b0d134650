"""`optimize`, from the study to the reports."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import uncertainty
from kernels.simd.lanes import padded
from tests.forest.studies import draws_of, plan_of, study_of, synthetic
from uncertainty import InputError
from uncertainty.api.planning import make_plan
from uncertainty.optimization import experiments
from uncertainty.optimization.forest_problem import ProblemDraws
from uncertainty.optimization.problem import EconomicTerms, as_optimized
from uncertainty.optimization.step import plan_optimization, quantile_span
from uncertainty.optimization.trajectory import simulate_schedule
from uncertainty.study.loading import load_study

YEARS, DRAWS, PRICE = 8, 32, "carbon_price_per_t_c"
TIMBER = pd.DataFrame({"species_group": "all", "dbh_cm": [0, 30], "revenue_per_m3": [40, 80], "cost_per_m3": [30, 20]})
FOREST = {
    "projection": {"years": YEARS, "pools": ["dead_wood"], "class_width_cm": 10},
    "dead_wood": {"initial_t_c_per_ha": 3.0},
}
RATES = pd.DataFrame({"species_group": ["all"], "dbh_cm": 0, "growth": 0.01, "removal": 0.2, "mortality": 0.0})
OVERCUT = {"projection": FOREST["projection"] | {"transitions": RATES}}
GRID = {
    "timber_prices": TIMBER,
    "currency": "<b>$",
    "interest_rates": [0.01, 0.04],
    "carbon_prices_per_t_c": [0, 20, 200],
    "timber_price_levels": [0.8, 1.1],
    "harvest_change_max": 1.6,
    "stock_floor": 0.9,
    "target_sinks_t_c_per_ha": [-9, 1.0, 9],
    "reoptimized_draws": 2,
}


def study(optimize=None, **keys):
    return study_of(synthetic(400), **FOREST | {"optimize": GRID | (optimize or {})} | keys)


@pytest.fixture(scope="module")
def result(client, tmp_path_factory):
    return uncertainty.optimize(study(), tmp_path_factory.mktemp("optimize") / "s.zarr", draws=DRAWS, client=client)


@pytest.fixture(scope="module")
def as_scenarios(result):
    """An ordinary plan with the schedules of the lowest and the highest price, and with the current harvest."""
    schedules = {f"p{p}": {"harvest_schedule": uncertainty.schedule(result, carbon_price_per_t_c=p)} for p in (0, 200)}
    return plan_of(synthetic(400), **FOREST, scenarios=schedules | {"current": {}})


@pytest.fixture(scope="module")
def problem():
    loaded = load_study(study())
    return plan_optimization(make_plan(as_optimized(loaded)), loaded)[1]


def sinks(run):
    stock = run["stock"].sel(scenario=["p0", "p200"]) / run["area"]
    pools = [stock.sel(pool=["above_ground", "below_ground"]).sum("pool"), stock.sel(pool="dead_wood", drop=True)]
    return xr.concat(pools, "pool").diff("year").transpose("scenario", "pool", "year", ...).values


def kernel_stems(plan, values, years=YEARS):
    model = plan.simulator.model
    model = model.components[0].model
    values = {name: padded(value) for name, value in values.items()}
    return model.projection.growth.stems_by_year(values, model.start(values), years + 1)


def test_the_programmes_stems_are_the_kernels_under_its_schedule(result, as_scenarios, problem):
    central = as_scenarios.simulator.sampler.central()
    forest = ProblemDraws(problem.forest_problem, central).matrix_inputs()
    standing, cut, died = np.moveaxis(kernel_stems(as_scenarios, central)[..., 0], (3, 4), (1, 2))
    for scenario, schedule in enumerate(result["replay"]["stems_per_ha"].values[[0, -1]]):
        trajectory = simulate_schedule(forest, schedule[:-1])
        for own, kernel in zip(trajectory, (standing[scenario], cut[scenario, :-1], died[scenario, :-1]), strict=False):
            np.testing.assert_allclose(own, kernel, atol=1e-10)
        np.testing.assert_allclose(schedule[0], cut[2, 0], rtol=1e-9)
    assert trajectory.stand_basal_area.max() > forest.uncrowded_basal_area


@pytest.mark.parametrize("dynamics", ["reference-forests", "zell-2008"])
def test_the_trajectory_is_the_kernels_in_every_decade_and_starts_from_the_current_harvest(dynamics):
    years, swings = 24, {"decade_factor.removal.1": 1.3} if dynamics == "reference-forests" else {}
    keys = {"projection": FOREST["projection"] | {"years": years, "dynamics": dynamics}, "parameters": swings}
    loaded, ordinary = load_study(study({"step_years": 8}, **keys)), plan_of(synthetic(400), **FOREST | keys)
    problem, sampler = plan_optimization(make_plan(as_optimized(loaded)), loaded)[1], ordinary.simulator.sampler
    current = kernel_stems(ordinary, sampler.central())[1, :, :, 0, 0, 0]
    np.testing.assert_allclose(problem.constraints.current, current, rtol=1e-12)
    for values in (sampler.central(), sampler.draw(0, 1), sampler.draw(1, 2)):
        standing, cut, died = np.moveaxis(kernel_stems(ordinary, values, years)[:, :, :, 0, :, 0], 3, 1)
        trajectory = simulate_schedule(ProblemDraws(problem.forest_problem, values).matrix_inputs(), cut[:-1])
        np.testing.assert_allclose(trajectory.standing, standing, atol=1e-10)
        np.testing.assert_allclose(trajectory.died, died[:-1], atol=1e-10)


def test_the_sinks_are_those_of_an_ordinary_run_in_every_draw(result, as_scenarios):
    central, drawn = (draws_of(as_scenarios, draws) for draws in (0, DRAWS))
    optimum = result["optimum"].sel(interest_rate=0.04, timber_price_level=1.1)
    for found, run in ((optimum, central), (result["replay_draws"], drawn)):
        found, gains = found.isel({PRICE: [0, -1], "pool": [0, 1]}), sinks(run)
        discounted = np.tensordot(gains, 1.02 ** -np.arange(1, YEARS + 1), (2, 0))
        np.testing.assert_allclose(found["mean_sink"], gains.mean(axis=2), atol=1e-10)
        np.testing.assert_allclose(found["discounted_sink"], discounted / YEARS, atol=1e-10)
        np.testing.assert_allclose(found["harvest"], (run["harvest"] / run["area"])[:2], rtol=1e-10)
    band = result["replay"]["mean_sink"].sel({PRICE: 0, "pool": "total", "statistic": ["lower", "upper"]})
    np.testing.assert_allclose(band, np.quantile(sinks(drawn)[0].sum(axis=0).mean(axis=0), [0.025, 0.975]))


def test_the_value_of_the_timber_follows_zells_formula(result, as_scenarios, problem):
    growth, time = problem.forest_problem.growth, np.arange(YEARS + 1)[:, None]
    standing, cut, _ = kernel_stems(as_scenarios, as_scenarios.simulator.sampler.central())[..., 0, :, 0]
    standing, cut = ((stems * growth.per_stem.volume[..., None]).sum(axis=0).T for stems in (standing, cut))
    thick = growth.classes.midpoints_cm >= 30
    net = (1.1 * np.where(thick, 80, 40) - np.where(thick, 20, 30) * 1.02**time) / 1.04**time
    found = result["optimum"].sel({"interest_rate": 0.04, "timber_price_level": 1.1, PRICE: 0})
    scale, harvested = found["harvest"].values[0] / cut[0].sum(), (net * cut)[:-1].sum()
    assert found["harvest_revenue"].values == pytest.approx(scale * harvested / YEARS)
    expected = scale * (harvested + net[-1] @ standing[-1] - net[0] @ standing[0])
    assert found["net_present_value"].values == pytest.approx(expected)


def test_broken_constraints_are_those_of_the_kernels_stems(result, as_scenarios, problem):
    volume = problem.forest_problem.growth.per_stem.volume[..., None, None]
    standing, cut, _ = kernel_stems(as_scenarios, as_scenarios.simulator.sampler.draw(0, DRAWS))[:, :, :, 0] * volume
    wanted = np.moveaxis(result["replay"]["stems_per_ha"].values[0, :-1], 0, -1)[..., None] * volume
    stock, slack = standing.sum(axis=1), 1e-5 * standing[:, :, 0].sum(axis=(0, 1))
    expected = [
        (wanted - cut[:, :, :-1]).sum(axis=(0, 1)).max(axis=0) > slack,
        (0.5 * wanted[:, :, :1].sum(axis=1) - cut[:, :, :-1].sum(axis=1)).max(axis=(0, 1)) > slack,
        (0.9 * stock[:, :1] - stock).max(axis=(0, 1)) > slack,
    ]
    assert 0 < np.mean(expected[2]) < 1
    np.testing.assert_array_equal(result["replay_draws"]["broken"].sel({PRICE: 0}), expected)
    assert not result["optimum"]["broken"].any()


def test_the_sink_rises_with_the_price_and_the_target_takes_the_lowest_that_reaches_it(result):
    optimum = result["optimum"].sel(pool="total")
    for sink in (optimum["discounted_sink"], result["reoptimized_draws"]["discounted_sink"].sel(pool="total")):
        assert sink.diff(PRICE).min() >= -1e-12
        assert sink.diff(PRICE).sum(PRICE).min() > 0
    found = optimum.sel(interest_rate=0.04, timber_price_level=1.1)
    first = next(price for price, sink in zip([0, 20, 200], found["mean_sink"].values, strict=True) if sink >= 1)
    assert first > 0
    np.testing.assert_array_equal(found["target_price"], [0, first, np.nan])


def test_information_is_worth_the_gain_over_the_kept_schedule_and_nothing_without_uncertainty(
    result, problem, as_scenarios
):
    again, kept = result["reoptimized_draws"], result["replay_draws"].isel(draw=[0, 1])
    gain, value = (again["objective"] - kept["objective"]).values, again["information_value"].values
    plain = ~kept["broken"].isel(constraint=[1, 2]).any("constraint").values & (gain > 0)
    assert plain.any()
    np.testing.assert_allclose(value[plain], gain[plain], atol=0.01)
    assert (value >= np.maximum(gain, 0) - 0.01).all()
    central = as_scenarios.simulator.sampler.central()
    certain = problem.solve(central, EconomicTerms(0.04, 1.1), result["replay"]["stems_per_ha"].values)[1]
    np.testing.assert_allclose(certain["information_value"], 0, atol=1e-9)


@pytest.mark.parametrize("draws", [40, 64])
def test_the_band_of_few_draws_holds_its_confidence(draws):
    edges = 0.5 + np.array([-0.5, 0.5]) * quantile_span(0.95, draws)
    lower, upper = np.quantile(np.random.default_rng(1).normal(size=(draws, 4000)), edges, axis=0)
    assert (stats.norm.cdf(upper) - stats.norm.cdf(lower)).mean() == pytest.approx(0.95, abs=0.005)


def test_resuming_solves_only_the_new_draws(client, tmp_path, result, monkeypatch):
    small = {"interest_rates": [0.04], "timber_price_levels": [1.1]}
    store, solved, compute = tmp_path / "s.zarr", [], experiments.Reoptimizations.compute
    uncertainty.optimize(study(small | {"reoptimized_draws": 1}), store, draws=8, client=client)
    chunk = next(path for path in (store / "optimum_runs" / "objective" / "c").rglob("*") if path.is_file())
    written = chunk.stat().st_mtime_ns
    monkeypatch.setattr(experiments.Reoptimizations, "compute", lambda *a: solved.append(a[1]) or compute(*a))
    resumed = uncertainty.optimize(study(small), store, draws=DRAWS, client=client, resume=True)
    assert solved == [0, 1]  # the first only to see that the model is the same
    assert chunk.stat().st_mtime_ns == written
    for group in ("replay_draws", "reoptimized_draws"):
        xr.testing.assert_equal(resumed[group], result[group])


@pytest.mark.parametrize(
    ("optimize", "keys", "message"),
    [
        (
            {"stock_floor": 1.1},
            {},
            r"optimize\.stock_floor: no schedule keeps the volume of \w+ at 1\.1 .* end of 2002",
        ),
        (
            {"harvest_floor": 1.0, "stock_floor": 0.0},
            OVERCUT,
            r"optimize\.harvest_floor: no schedule keeps the harvest",
        ),
        ({"interest_rates": [3]}, {}, r"interest_rates: 3 is 300 % a year\. For 3 %, write 0\.03"),
        ({"band_interest_rate": 0.02}, {}, r"band_interest_rate is 0\.02, which is not among"),
        ({"step_years": 8}, {}, r"projection\.years: the programme needs more years"),
        ({"fixed_below_dbh_cm": 500}, {}, r"fixed_below_dbh_cm: no thicker tree"),
        ({"timber_prices": TIMBER.assign(dbh_cm=[0, 300])}, {}, r"line 3, dbh_cm: 300 .*millimetres"),
        ({"timber_prices": TIMBER.assign(dbh_cm=[0, 0.3])}, {}, r"line 3, dbh_cm: 0.3 .*metres. Give centimetres"),
        ({"timber_prices": TIMBER.assign(cost_per_m3=-20)}, {}, r"cost_per_m3: -20 is negative"),
        ({}, {"projection": {"growth": "single-tree"}}, r"projection\.growth: the programme is built from the matrix"),
        ({}, {"disturbances": {}}, r"disturbances: the programme takes the calibrated rates"),
    ],
    ids=["stock", "harvest", "percent", "band", "step", "fixed", "mm", "m", "cost", "growth", "disturbances"],
)
def test_a_programme_that_cannot_be_solved_names_the_key_before_any_work(tmp_path, optimize, keys, message):
    with pytest.raises(InputError, match=message):
        uncertainty.optimize(study(optimize, **keys), tmp_path / "s.zarr")
    assert not any(tmp_path.iterdir())


def test_check_reads_the_programme_too():
    assert uncertainty.check(study()).facts["Programme"].startswith("2002 to 2009 in 4 steps")


def test_the_reports_hold_the_results(result, tmp_path):
    page = Path(uncertainty.report(result, tmp_path / "r.html")).read_text(encoding="utf-8")
    for words in ("Revenue against carbon", "reaches a target", "constraints break", "perfect information", "So few"):
        assert words in page
    assert "<b>$" not in page
    assert {"frontier", "frontier.band", "schedule.by_year"} <= set(result.figures)
    table = pd.read_csv(uncertainty.report(result, tmp_path / "r.csv"), low_memory=False)
    for group, name in (("optimum", "objective"), ("replay", "stems_per_ha"), ("reoptimized", "information_value")):
        rows = table[(table["table"] == group) & (table["variable"] == name)]
        np.testing.assert_allclose(rows["value"], result[group][name].values.ravel())
    sheets = openpyxl.load_workbook(uncertainty.report(result, tmp_path / "r.xlsx"), read_only=True).sheetnames
    assert {"Optimum", "Replay", "Reoptimized"} <= set(sheets)


def test_the_command_writes_any_schedule(result, command, tmp_path):
    flags = ("schedule", result.path, "--carbon-price-per-t-c", 20, "--interest-rate")
    assert command(*flags, 0.01).status == 0
    stored = result["schedules"]["stems_per_ha"].sel({"interest_rate": 0.01, "timber_price_level": 1.1, PRICE: 20})
    np.testing.assert_allclose(pd.read_csv(tmp_path / "schedule.csv")["stems_per_ha"], stored.values.ravel())
    status, _, error = command(*flags, 0.02)
    assert status == 2
    assert "Choose from: 0.01, 0.04." in error
