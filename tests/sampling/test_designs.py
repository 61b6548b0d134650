import itertools

import numpy as np
import pytest
from scipy import stats

from uncertainty import InputError
from uncertainty.sampling.distributions import Beta, Choice, Gamma, Lognormal, Normal, Triangular, Uniform
from uncertainty.sampling.joint import Dirichlet, Sample, StudentScores
from uncertainty.sampling.parameter import Parameter
from uncertainty.sampling.sampler import Sampler
from uncertainty.sensitivity.covariance import distribution_root, pearson_root
from uncertainty.sensitivity.factors import chosen_factors, factors_of
from uncertainty.study.loading import load_study

DESIGNS = ["random", "latin-hypercube", "sobol"]


def sampler(names, design=None, sources=None, correlated=(), seed=1):
    study = {
        "run": {"seed": seed} | ({"design": design} if design else {}),
        "model": {"function": dict},
        "correlations": [{"parameters": list(pair), "rank": 0.5} for pair in correlated],
    }
    parameters = [Parameter(name, (sources or {}).get(name, name), Uniform(0, 1)) for name in names]
    return Sampler.for_study(parameters, load_study(study))


@pytest.mark.parametrize("design", DESIGNS)
def test_any_blocks_give_the_same_bits(design):
    drawing, cuts = sampler("abc", design), [0, 1, 7, 255, 256, 300, 1025]
    parts = [drawing.draw(start, stop)["c"] for start, stop in itertools.pairwise(cuts)]
    np.testing.assert_array_equal(np.concatenate(parts), drawing.draw(0, 2000)["c"][:1025])


def test_a_new_parameter_changes_no_other_by_default():
    np.testing.assert_array_equal(sampler("bc").draw(0, 600)["c"], sampler("abc").draw(0, 600)["c"])


@pytest.mark.parametrize("design", DESIGNS[1:])
def test_each_replicate_has_one_draw_in_each_stratum(design):
    for values in sampler("abcde", design).draw(0, 768).values():
        strata = np.sort(np.floor(256 * values).reshape(3, 256))
        np.testing.assert_array_equal(strata, np.tile(np.arange(256), (3, 1)))


def test_scrambled_sobol_points_stay_a_net():
    values = sampler("ab", "sobol").draw(256, 512)
    for columns in (2, 16, 64):
        counts, *_ = np.histogram2d(values["a"], values["b"], (columns, 256 // columns), [(0, 1), (0, 1)])
        assert (counts == 1).all()


@pytest.mark.parametrize("design", DESIGNS)
def test_one_place_in_a_replicate_is_uniform_and_independent_over_replicates(design):
    drawing = sampler("ab", design)
    first, other = drawing.draw(0, 256 * 400), drawing.draw(0, 256 * 400, "B")
    series = [first["a"][::256], first["b"][::256], other["a"][::256]]
    assert min(stats.kstest(values, "uniform").pvalue for values in series) > 0.001
    assert abs(np.corrcoef(series) - np.eye(3)).max() < 3.5 / 20
    within = [np.corrcoef(a, b)[0, 1] for a, b in zip(*(v["a"].reshape(-1, 256) for v in (first, other)), strict=True)]
    assert np.std(within) == pytest.approx(1 / 16, rel=0.15)


def test_too_many_numbers_for_sobol_points_are_refused():
    scores = Parameter("scores", "s", StudentScores(30_000, 10), labels=tuple(map(str, range(30_000))))
    with pytest.raises(InputError, match=r"run\.design.*30,001.*latin-hypercube"):
        Sampler.for_study([scores], load_study({"run": {"design": "sobol"}, "model": {"function": dict}}))


def test_correlated_parameters_form_one_factor_even_across_sources():
    drawing = sampler("abcde", sources={"a": "s", "b": "s", "c": "t", "d": "t", "e": "u"}, correlated=["bc"])
    assert [(f.name, f.correlated) for f in factors_of(drawing, "source")] == [("s + t", True), ("u", False)]
    by_parameter = factors_of(drawing, "parameter")
    assert [factor.name for factor in by_parameter] == ["a", "b + c", "d", "e"]
    assert [f.members for f in chosen_factors(by_parameter, ["c"], "parameter")] == [("b", "c"), ("a", "d", "e")]


ROWS = np.array([[1.0, 2, 5], [2, 1, 5], [4, 7, 5], [0, 1, 5]])


@pytest.mark.parametrize(
    ("distribution", "expected"),
    [
        (Uniform(2, 5), 0.75),
        (Triangular(0, 4, 1), stats.triang(0.25, 0, 4).var()),
        (Gamma(2, 3), 9),
        (Beta(0.3, 0.2), 0.04),
        (Choice((1, 1)), 0),
        (StudentScores(2, 6), stats.t(6).var() * np.eye(2)),
        (Dirichlet(np.array([0.2, 0.3, 0.5]), 10), stats.dirichlet([2, 3, 5]).cov()),
        (Sample(ROWS, ROWS.mean(axis=0)), np.cov(ROWS.T, ddof=0)),
    ],
)
def test_covariances_match_their_closed_forms(distribution, expected):
    root = distribution_root(distribution)
    np.testing.assert_allclose(root @ root.T, expected, rtol=1e-4, atol=1e-12)


def test_the_correlation_of_values_follows_from_that_of_their_scores():
    scores = np.linalg.cholesky([[1, -0.7, 0.4], [-0.7, 1, 0], [0.4, 0, 1]])
    root = pearson_root([Lognormal(1, 0.8), Lognormal(3, 2.4), Normal(0, 2)], scores)
    variance = np.log(1 + 0.8**2)
    expected = [1, np.expm1(-0.7 * variance) / 0.8**2, 0.4 * np.sqrt(variance) / 0.8]
    np.testing.assert_allclose((root @ root.T)[0], expected, rtol=1e-5)
