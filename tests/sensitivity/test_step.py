"""What comes with an ordinary run."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import uncertainty
from tests.forest.studies import one_survey, study_of
from uncertainty import InputError
from uncertainty.api.planning import make_plan
from uncertainty.sensitivity.error_budget import COLUMNS, error_budget
from uncertainty.sensitivity.factors import factors_of
from uncertainty.sensitivity.variant_runs import VariantRuns
from uncertainty.sensitivity.variants import OneAtATime
from uncertainty.study.loading import load_study

PEARSON = 2 * np.sin(np.pi * 0.5 / 6)
PARTS = np.array([1 + 4 + 4 * PEARSON, 4, 2 + 3 - 2 * 1])  # the variances of a + 2 b, of c and of v₀ - v₁
RESULTS = ("summary", "differences", "budget", "delta_method", "sensitivity", "targets", "convergence")


def normal(mean, sd):
    return {"distribution": "normal", "mean": mean, "sd": sd}


def model(v):
    linear = v["a"] + 2 * v["b"] + v["c"] + v["v"][0] - v["v"][1]
    return {
        "linear": linear,
        "product": v["a"] * v["c"],
        "both": np.array([linear, linear + v["c"]]),
        "flat": 0 * linear,
    }


def study(**run):
    vector = {"distribution": "multivariate-normal", "mean": [0, 0], "covariance": [[2, 1], [1, 3]]}
    targets = [
        {"name": "range", "output": "linear", "above": 0, "below": 5},
        {"output": "both", "difference": True, "below": 0},
    ]
    return {
        "run": {"targets": targets, **run},
        "model": {"function": model, "outputs": {"both": {"dimensions": ["scenario"]}}},
        "parameters": {"a": normal(1, 1), "b": normal(0, 1), "c": normal(1, 2), "v": vector},
        "correlations": [{"parameters": ["a", "b"], "rank": 0.5}],
    }


def single(function, distribution, **run):
    return {"run": run, "model": {"function": lambda v: {"y": function(v["x"])}}, "parameters": {"x": distribution}}


@pytest.fixture(scope="module")
def result(run):
    return run(study(draws=16_384, budget_draws="all"))


def test_the_budget_of_a_linear_model_has_no_interaction(result):
    budget = result["budget"]
    assert budget["factor"].to_numpy().tolist() == ["a + b", "c", "v"]
    np.testing.assert_allclose(budget["linear_share"], PARTS / PARTS.sum(), atol=0.01)
    np.testing.assert_allclose(budget["linear_upper"], 2 + 1.96 * np.sqrt(PARTS), rtol=0.02)
    np.testing.assert_allclose(budget["linear_width_if_halved"], np.sqrt(1 - 0.75 * PARTS / PARTS.sum()), atol=0.015)
    assert abs(budget["linear_interaction"]) < 1e-12
    np.testing.assert_allclose(budget["both_difference_share"][1], [0, 1, 0], atol=1e-12)


def test_the_interaction_of_a_product_is_the_product_of_the_variances(result):
    np.testing.assert_allclose(result["budget"]["product_share"], [1 / 9, 4 / 9, 0], atol=0.02)
    assert result["budget"]["product_interaction"] == pytest.approx(4 / 9, abs=0.02)


def test_the_delta_method_is_exact_for_a_line_and_parts_from_a_product(result):
    linear = result["delta_method"]
    np.testing.assert_allclose([linear["linear_sd"], linear["product_sd"]], np.sqrt([PARTS.sum(), 5]), rtol=1e-7)
    np.testing.assert_allclose(linear["linear_share"], PARTS / PARTS.sum(), rtol=1e-7)
    assert linear["linear_parting"] < 0.01 < 0.1 < linear["product_parting"]


def test_indices_from_the_draws_match_those_of_a_normal_model(result):
    covariances = np.array([1 + 2 * PEARSON, 2 + PEARSON, 4, 2 - 1, 1 - 3])
    pearson = covariances / np.sqrt(PARTS.sum() * np.array([1, 1, 4, 2, 3]))
    found = result["sensitivity"]
    assert found["factor"].to_numpy().tolist() == ["a", "b", "c", "v[0]", "v[1]"]
    np.testing.assert_allclose(found["linear_first_order"], pearson**2, atol=0.02)
    np.testing.assert_allclose(found["linear_rank_correlation"], 6 / np.pi * np.arcsin(pearson / 2), atol=0.02)


def test_targets_and_differences_are_formed_per_draw(result):
    expected = [np.diff(stats.norm(2, np.sqrt(PARTS.sum())).cdf([0, 5]))[0], stats.norm(1, 2).cdf(0)]
    targets = result["targets"]
    assert (abs(targets["probability"] - expected) < 3 * targets["mc_error"]).all()
    assert targets["mc_error"].max() < 0.005
    assert targets["condition"].to_numpy().tolist() == ["linear above 0 and below 5", "both_difference (1) below 0"]
    difference = result["differences"]["both"].sel(scenario=1, statistic=["central", "sd", "upper"])
    np.testing.assert_allclose(difference, [1, 2, 1 + 2 * 1.96], rtol=0.005)


def test_nothing_is_nan_and_no_scratch_runs_are_left(result):
    assert set(result.groups) == {*RESULTS, "draws", "parameters", "parameter_table"}
    for group in RESULTS:
        assert not [name for name, array in result[group].items() if array.isnull().any()]


def test_convergence_ends_at_the_summary(result):
    last = result["convergence"]["product"].isel(draws=-1, drop=True)
    xr.testing.assert_equal(last, result.summary["product"].sel(statistic=last["statistic"]))


def budgets(output, count, draws):
    """`count` independent budgets by column, (budget, row); `c` and `v` come from plots."""
    plan = make_plan(load_study(study()))
    varying = tuple(replace(p, from_plots=p.name in "cv") for p in plan.simulator.sampler.varying)
    scheme = OneAtATime(factors_of(replace(plan.simulator.sampler, varying=varying), "source"))
    runs = VariantRuns("runs", plan.simulator, plan.headlines, scheme).compute(0, count * draws)[f"runs/{output}"]
    table = error_budget(runs.reshape(-1, count, draws).swapaxes(0, 1), scales=scheme.scales, confidence=0.95)
    return dict(zip(COLUMNS, np.moveaxis(table, -1, 0), strict=True))


def test_few_draws_tell_what_half_an_error_or_twice_the_plots_would_do():
    found, shares = budgets("linear", 100, 512), PARTS / PARTS.sum()
    expected = np.sqrt(1 - np.append(0.75 * shares, shares[1:].sum() / 2))
    np.testing.assert_allclose(found["narrowed_width"].mean(axis=0), expected, atol=0.008)
    np.testing.assert_allclose(found["narrowed_sd"].mean(axis=0), expected, atol=0.002)
    assert found["narrowed_sd"].std(axis=0).max() < 0.008


def test_the_shares_of_a_product_and_their_errors_cover_the_truth():
    found = budgets("product", 200, 512)
    covered = abs(found["share"] - [1 / 9, 4 / 9, 0, 4 / 9]) <= 2 * found["share_mc_error"]
    assert covered.mean(axis=0).min() > 0.9
    np.testing.assert_allclose(found["narrowed_sd"].mean(axis=0)[:3], np.sqrt([5.25 / 9, 3 / 9, 1]), atol=0.008)


def test_the_delta_method_steps_to_one_side_at_a_limit(run):
    triangle = {"distribution": "triangular", "low": 0, "mode": 0, "high": 3}
    found = run(single(lambda x: 2 * np.sqrt(x) ** 2, triangle, draws=16))["delta_method"]
    assert found["y_sd"] == pytest.approx(2 * stats.triang(0, 0, 3).std(), rel=1e-4)


@pytest.mark.parametrize("design", ["random", "latin-hypercube", "sobol"])
def test_blocks_and_extension_change_no_bit(run, client, tmp_path, design):
    given = study(design=design, budget_draws=64)
    whole = run(given, draws=2100)
    given["store"] = {"block_size": 700}
    uncertainty.run(given, tmp_path / "grown.zarr", draws=50, client=client)
    grown = uncertainty.run(given, tmp_path / "grown.zarr", draws=2100, client=client, resume=True)
    for group in RESULTS:
        xr.testing.assert_identical(grown[group], whole[group])


def test_precision_stops_at_the_same_draw_with_the_edges_known(run):
    given = single(np.negative, normal(0, 1), draws=100, precision=0.01, design="random", sensitivity=False)
    first, second = run(given), run(given | {"store": {"block_size": 5000}})
    needed = (2 * np.sqrt(0.025 * 0.975) / stats.norm.pdf(1.96) / 3.92 / 0.01) ** 2
    assert 0.7 * needed < first.attrs["draws"] == second.attrs["draws"] == first.draws.sizes["draw"] < 2.5 * needed
    np.testing.assert_allclose(first.summary["y"].sel(statistic=["lower", "upper"]), [-1.96, 1.96], atol=0.06)
    assert not {"budget", "delta_method", "sensitivity"} & set(first.groups)


def test_precision_warns_at_its_cap(run):
    capped = run(single(np.exp, normal(0, 1), draws=100, precision=1e-4, max_draws=3000, sensitivity=False))
    assert capped.attrs["draws"] == 3000
    assert "Raise run.max_draws" in capped.attrs["findings"][-1]["message"]


def test_a_small_run_is_not_made_dear_and_says_so(run):
    small = run(study(), draws=100)
    assert "budget" not in small.groups
    assert "run.budget_draws" in small.attrs["findings"][-1]["message"]


def test_a_model_that_fails_only_in_the_budget_keeps_its_bands(run):
    two_values = {"distribution": "sample", "table": pd.DataFrame({"x": [0.0, 4.0]})}
    kept = run(single(lambda x: np.where(x == 3, np.nan, x), two_values, draws=512))
    assert kept.summary["y"].sel(statistic="mean") == 2
    assert not {"budget", "budget_runs"} & set(kept.groups)
    assert 'variant "half the error of x"' in kept.attrs["findings"][-1]["message"]


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ({"output": "liner", "below": 0}, 'run.targets.1.output: .*Did you mean "linear"'),
        ({"output": "linear"}, "needs a limit"),
        ({"output": "linear", "above": 2, "below": 1}, "Swap them"),
        ({"output": "linear", "below": 0, "difference": True}, "no second scenario"),
        ({"output": "both", "below": 0, "at": {"year": 1}}, 'no dimension "year"'),
        ({"output": "both", "below": 0, "at": {"scenario": 7}}, 'no scenario "7"'),
    ],
)
def test_a_bad_target_is_found_by_check(target, message):
    with pytest.raises(InputError, match=message):
        uncertainty.check(study(targets=[target]))


def test_random_events_get_no_index_from_the_draws_which_would_be_0_whatever_they_do(run):
    rates = pd.DataFrame([{"species_group": "all", "dbh_cm": 0, "growth": 0.0, "removal": 0.02, "mortality": 0.01}])
    given = study_of(
        one_survey(species="spruce", dbh_cm=[30.0, 40.0]),
        projection={"years": 2, "pools": [], "transitions": rates},
        disturbances={"agents": ["storm"]},
        run={"sources": ["disturbances"]},
    )
    indices = run(given, draws=64)["sensitivity"]
    assert indices.attrs["left_out"] == ["disturbance_events"]
    assert "storm_severity" in indices.factor and "disturbance_events" not in indices.factor
