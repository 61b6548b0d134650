"""Parameters with a part of their error in common, and errors that lean."""

import numpy as np
import pytest
from scipy import stats

from uncertainty.sampling.distributions import Leaning, Lognormal, Normal, Uniform
from uncertainty.sampling.joint import MultivariateNormal
from uncertainty.sampling.overrides import with_overrides
from uncertainty.sampling.paired import paired_parameters
from uncertainty.sampling.parameter import CommonPart, Parameter
from uncertainty.sampling.sampler import Sampler
from uncertainty.sensitivity.delta_method import directions, variance_by_factor
from uncertainty.sensitivity.factors import factors_of
from uncertainty.sensitivity.variants import Radial
from uncertainty.study.loading import load_study

DRAWS = 2**14
FOREST = {"inventory": {"trees": "trees.csv", "plots": "plots.csv"}, "projection": {}}  # the files are not read


def member(name, share=0.4, distribution=Normal(0.0, 1.0), **fields):  # noqa: B008
    return Parameter(name, "kind", distribution, by_kernel=False, common=(CommonPart("all", share),), **fields)


def sampler_of(defaults, **keys):
    study = load_study(FOREST | keys)
    return Sampler.for_study([*with_overrides(defaults, study)[0], *paired_parameters(defaults, study)[0]], study)


def linear_variance(sampler):
    """The delta method's variance of the sum of all values."""
    moved = directions(sampler.varying)
    slopes = np.array([direction.move.sum() for direction in moved])
    return variance_by_factor(slopes, moved, factors_of(sampler, "parameter"), sampler).sum()


@pytest.mark.parametrize("design", ["random", "latin-hypercube", "sobol"])
def test_a_common_part_correlates_the_scores_and_keeps_each_distribution(design):
    defaults = [member("a"), member("b", 0.9), member("c", distribution=Uniform(2, 3))]
    sampler = sampler_of(defaults, run={"design": design})
    drawn = sampler.draw(0, DRAWS)
    assert np.corrcoef(drawn["a"], drawn["b"])[0, 1] == pytest.approx(0.6, abs=0.02)
    assert drawn["b"].std() == pytest.approx(1, abs=0.02)
    assert stats.kstest(drawn["c"], stats.uniform(2, 1).cdf).statistic < 0.015
    np.testing.assert_array_equal(sampler.draw(300, 307)["a"], drawn["a"][300:307])


def test_adding_or_fixing_a_member_changes_no_other_value():
    pair = [member("a"), member("b")]
    expected = sampler_of(pair).draw(0, 64)["b"]
    np.testing.assert_array_equal(sampler_of([*pair, member("aa")]).draw(0, 64)["b"], expected)
    np.testing.assert_array_equal(sampler_of(pair, parameters={"a": 0}).draw(0, 64)["b"], expected)


@pytest.mark.parametrize(("share", "rank", "kept"), [(0.4, 0.0, 1), (0.4, 0.8, 1), (1.0, 0.0, 0.5), (0.4, -1.0, 0)])
def test_a_stated_correlation_holds_and_keeps_as_much_of_the_common_part_as_it_can(share, rank, kept):
    sampler = sampler_of([member(n, share) for n in "abc"], correlations=[{"parameters": ["a", "b"], "rank": rank}])
    drawn = sampler.draw(0, DRAWS)
    assert stats.spearmanr(drawn["a"], drawn["b"])[0] == pytest.approx(rank, abs=0.02)
    assert np.corrcoef(drawn["a"], drawn["c"])[0, 1] == pytest.approx(share * np.sqrt(kept), abs=0.02)
    assert drawn["b"].std() == pytest.approx(1, abs=0.02)
    assert [finding.topic for finding in sampler.findings] == ["correlations"] * (kept < 1)


def test_members_form_one_factor_and_the_delta_method_sees_their_covariance():
    sampler = sampler_of([*map(member, "abc"), Parameter("d", "other", Normal(0.0, 1.0), by_kernel=False)])
    factors = factors_of(sampler, "parameter")
    assert [factor.name for factor in factors] == ["a + b + c", "d"]
    assert [factor.name for factor in factors_of(sampler, "source")] == ["kind", "other"]
    assert Radial(factors).signed(sampler) == [False, True]
    assert linear_variance(sampler) == pytest.approx(3 + 6 * 0.4 + 1)


def test_vectors_with_all_in_common_are_drawn_alike():
    joint = MultivariateNormal.from_covariance(np.zeros(2), np.array([[1.0, -0.5], [-0.5, 2.0]]))
    sampler = sampler_of([member(name, 1.0, joint, labels=("x", "y")) for name in "ab"])
    drawn = sampler.draw(0, DRAWS)
    np.testing.assert_array_equal(drawn["a"], drawn["b"])
    np.testing.assert_allclose(np.cov(drawn["a"]), [[1, -0.5], [-0.5, 2]], atol=0.05)
    assert linear_variance(sampler) == pytest.approx(2**2 * (1 + 2 - 2 * 0.5))


def test_a_scenario_that_frees_a_fixed_member_gives_it_the_common_part():
    scenarios = {"base": {}, "other": {"parameters": {"a": {"distribution": "normal", "sd": 1}}}}
    sampler = sampler_of([member("a"), member("b")], parameters={"a": 0}, scenarios=scenarios)
    drawn = sampler.draw(0, DRAWS)
    assert np.corrcoef(drawn["scenarios.other.a"], drawn["b"])[0, 1] == pytest.approx(0.4, abs=0.02)
    assert linear_variance(sampler) == pytest.approx(2 + 2 * 0.4)


def test_a_lean_moves_the_draws_alone_and_stays_in_a_scenario_but_not_under_a_stated_error():
    defaults = [member("a", distribution=Leaning(Lognormal(1.0, 0.2), 1.5))]
    sampler = sampler_of(defaults, scenarios={"base": {}, "other": {"parameters": {"a": {"mean": 1.1}}}})
    drawn = sampler.draw(0, DRAWS)
    assert sampler.central()["a"] == 1
    assert (drawn["a"].mean(), drawn["a"].std()) == pytest.approx((1.5, 0.3), rel=0.01)
    np.testing.assert_allclose(drawn["scenarios.other.a"], 1.1 * drawn["a"])
    assert sampler_of(defaults, parameters={"a": {"cv": 0.05}}).parameters[0].distribution == Lognormal(1.0, 0.05)
    moved = sampler_of(defaults, parameters={"a": {"mean": 2}}).draw(0, DRAWS)["a"]
    assert (moved.mean(), np.log(moved).var()) == pytest.approx((2, np.log(1.04) + np.log(1.5) ** 2), rel=0.01)
