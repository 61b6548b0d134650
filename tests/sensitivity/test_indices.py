"""The estimators against closed forms, SciPy and SALib."""

from dataclasses import replace

import numpy as np
import pytest
from SALib.analyze import morris as salib_morris
from SALib.analyze import sobol as salib_sobol
from SALib.sample import morris as salib_trajectories
from scipy import stats

from uncertainty.api.planning import make_plan
from uncertainty.sampling.designs import Design
from uncertainty.sensitivity.bootstrap import Bootstrap
from uncertainty.sensitivity.factors import factors_of
from uncertainty.sensitivity.morris import may_be_fixed, morris_measures
from uncertainty.sensitivity.screening import REPLICATE
from uncertainty.sensitivity.sobol import sobol_indices
from uncertainty.sensitivity.variant_runs import VariantRuns
from uncertainty.sensitivity.variants import PickFreeze, Radial
from uncertainty.study.loading import load_study

G = np.array([0, 1, 4.5, 9, 99, 99])


def study(function, count, distribution, **more):
    parameters = {f"x{number}": distribution for number in range(count)}
    return {"model": {"function": lambda v: {"y": function(*v.values())}}, "parameters": parameters, **more}


def ishigami(x, y, z):
    return np.sin(x) + 7 * np.sin(y) ** 2 + 0.1 * z**4 * np.sin(x)


def ishigami_case():
    first, second, both = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * 8 / 225
    truth = np.array([[first, second, 0], [first + both, second, both]]) / (first + second + both)
    return study(ishigami, 3, {"distribution": "uniform", "low": -np.pi, "high": np.pi}), truth


def g_case():
    def g(*inputs):
        return np.prod([(abs(4 * x - 2) + a) / (1 + a) for x, a in zip(inputs, G, strict=True)], axis=0)

    own = 1 / (3 * (1 + G) ** 2)
    truth = np.array([own, own * np.prod(1 + own) / (1 + own)]) / (np.prod(1 + own) - 1)
    return study(g, 6, {"distribution": "uniform", "low": 0, "high": 1}), truth


def correlated_case():
    variances = np.array([1 + 4 + 2 * 2 * 2 * np.sin(np.pi * 0.6 / 6), 9])
    correlations = [{"parameters": ["x0", "x1"], "rank": 0.6}]
    normal = {"distribution": "normal", "mean": 100, "sd": 1}
    linear = study(lambda a, b, c: a + 2 * b + 3 * c, 3, normal, correlations=correlations)
    return linear, np.array([variances, variances]) / variances.sum()


def runs_of(given, scheme, design, draws):
    plan = make_plan(load_study(given))
    sampler = replace(plan.simulator.sampler, design=design)
    scheme = scheme(factors_of(sampler, "parameter"))
    runs = VariantRuns("runs", replace(plan.simulator, sampler=sampler), plan.headlines, scheme)
    return runs.compute(0, draws)["runs/y"], scheme, sampler


def repeats(runs, count):
    """One long design as `count` independent ones."""
    return np.ascontiguousarray(runs.reshape(len(runs), count, -1).swapaxes(0, 1))


@pytest.mark.parametrize("name", ["random", "latin-hypercube", "sobol"])
@pytest.mark.parametrize("case", [ishigami_case, g_case, correlated_case])
def test_sobol_indices_match_closed_forms_and_their_intervals_cover_them(case, name):
    (given, truth), design = case(), Design(name, REPLICATE)
    runs, *_ = runs_of(given, PickFreeze, design, 300 * 1024)
    found = sobol_indices(repeats(runs, 300), bootstrap=Bootstrap(replicate=design.replicate))
    np.testing.assert_allclose(found[..., 0].mean(axis=0), truth, atol=0.008)
    covered = ((found[..., 1] <= truth) & (truth <= found[..., 2])).mean(axis=0)
    assert 0.93 < covered.mean() < 0.97
    assert covered.min() > 0.89


def test_sobol_indices_agree_with_scipy_and_salib_on_the_same_runs():
    runs, *_ = runs_of(ishigami_case()[0], PickFreeze, Design(), 2048)
    ours = sobol_indices(runs[None], bootstrap=Bootstrap(resamples=1000))[0]
    scipy = stats.sobol_indices(func={"f_A": runs[:1], "f_B": runs[1:2], "f_AB": runs[2:, None]}, n=2048)
    np.testing.assert_allclose(ours[..., 0], [scipy.first_order, scipy.total_order], rtol=1e-10)
    problem = {"num_vars": 3, "names": list("abc"), "bounds": [[0, 1]] * 3}
    interleaved = runs[[0, 2, 3, 4, 1]].T.ravel()
    salib = salib_sobol.analyze(problem, interleaved, calc_second_order=False, num_resamples=1000, seed=1)
    np.testing.assert_allclose(ours[0, :, 0], salib["S1"], atol=5e-4)  # SALib centres on the mean of all runs
    np.testing.assert_allclose(ours[1, :, 0], salib["ST"], rtol=1e-10)
    np.testing.assert_allclose(ours[..., 2] - ours[..., 0], [salib["S1_conf"], salib["ST_conf"]], rtol=0.12)


def test_a_large_mean_costs_no_digits_and_rounding_is_no_signal():
    runs, *_ = runs_of(ishigami_case()[0], PickFreeze, Design(), 256)
    found = sobol_indices(np.array([runs, runs + 1e8, (runs + 0.1) - runs + 1, 0 * runs]), bootstrap=Bootstrap())
    np.testing.assert_allclose(found[1], found[0], atol=1e-7)
    assert not found[2:].any()


def test_morris_measures_agree_with_salib_on_the_same_runs():
    problem = {"num_vars": 3, "names": list("abc"), "bounds": [[0, 1]] * 3}
    points = salib_trajectories.sample(problem, 200, num_levels=6, seed=1)
    results = ishigami(*(2 * np.pi * points - np.pi).T)
    salib = salib_morris.analyze(problem, points, results, num_levels=6, num_resamples=1000, seed=1)
    moves, changes = np.diff(points.reshape(200, 4, 3), axis=1), np.diff(results.reshape(200, 4))
    by_factor = np.einsum("tsf,ts->ft", moves != 0, changes)
    runs = np.vstack([np.zeros(200), by_factor])[None]
    ours = morris_measures(runs, steps=moves.sum(axis=1).T, signed=[True] * 3, bootstrap=Bootstrap(resamples=1000))[0]
    np.testing.assert_allclose(ours[:3, :, 0], [salib["mu_star"], salib["mu"], salib["sigma"]], atol=1e-10)
    np.testing.assert_allclose(ours[0, :, 2] - ours[0, :, 0], salib["mu_star_conf"], rtol=0.12)


def test_morris_intervals_cover_the_closed_form():
    """For x² an effect is the sum of the step's ends, with mean 1 and variance 5/48; for -y z it is -z or -y."""
    given = study(lambda x, y, z: x**2 - y * z, 3, {"distribution": "uniform", "low": 0, "high": 1})
    runs, scheme, sampler = runs_of(given, Radial, Design(), 300 * 64)
    pairs = zip(repeats(runs, 300), repeats(scheme.steps(sampler, 300 * 64), 300), strict=True)
    found = np.array([morris_measures(r[None], steps=s, signed=[True] * 3, bootstrap=Bootstrap())[0] for r, s in pairs])
    truth = np.array([[1, 0.5, 0.5], [1, -0.5, -0.5], [np.sqrt(5 / 48), np.sqrt(1 / 12), np.sqrt(1 / 12)]])
    np.testing.assert_allclose(found[:, :3, :, 0].mean(axis=0), truth, atol=0.008)
    covered = ((found[:, :3, :, 1] <= truth) & (truth <= found[:, :3, :, 2])).mean(axis=0)
    assert 0.93 < covered.mean() < 0.97
    assert covered.min() > 0.9


def test_morris_sees_an_effect_whose_period_is_half_the_range():
    runs, scheme, sampler = runs_of(ishigami_case()[0], Radial, Design(), 256)
    found = morris_measures(runs[None], steps=scheme.steps(sampler, 256), signed=[True] * 3, bootstrap=Bootstrap())
    assert found[0, 0, :, 1].min() > 2


def test_many_small_factors_are_not_all_fixed():
    shares = np.array([[0.5, 0.001, *[0.004] * 4], [0.0, 0.9, *[0.001] * 4]])
    assert may_be_fixed(shares, 0.01) == [False, False, True, True, False, False]
