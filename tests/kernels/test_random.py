"""The arithmetic of single precision, and the random counts that are built on it."""

import numpy as np
import pytest
from scipy import stats

from kernels.simd.lanes import load, store, tiles
from kernels.simd.options import kernel
from kernels.simd.random import binomial, event_number, poisson, share_hit, uniform
from kernels.simd.single_math import MAX_EXPONENT, exp, log

DRAWS = 2**16
PROBABILITIES = (np.arange(DRAWS) + 0.5) / DRAWS
EXP, LOG, BINOMIAL, POISSON, SHARE, UNIFORM, NEXT_UNIFORM = range(7)


@kernel
def each_function(given, results):
    for lane in tiles(given):
        x, probability, u = load(given, (0, lane)), load(given, (1, lane)), load(given, (2, lane))
        store(results, (EXP, lane), exp(x))
        store(results, (LOG, lane), log(x))
        if given[2, lane] > 0:
            store(results, (BINOMIAL, lane), binomial(x, probability, u))
            store(results, (POISSON, lane), poisson(x * probability, u))
            store(results, (SHARE, lane), share_hit(x, probability, u))
        for event in range(2):
            store(results, (UNIFORM + event, lane), uniform(x, event_number(np.int64(0), event)))


def apply(x, probability=0.0, u=0.0):
    given, results = np.empty((3, DRAWS), np.float32), np.zeros((7, DRAWS), np.float32)
    given[0], given[1], given[2] = x, probability, u
    each_function(given, results)
    return results.astype(np.float64)


def test_exp_matches_numpy_and_is_held_beyond_its_reach():
    x = np.append(np.linspace(-100, 100, DRAWS - 3), [np.inf, -np.inf, np.nan]).astype(np.float32).astype(float)
    held, found = np.clip(x, -MAX_EXPONENT, MAX_EXPONENT), apply(x)[EXP]
    assert np.all((abs(found / np.exp(held) - 1) < (3 + abs(held)) * 1e-7)[:-1]) and np.isnan(found[-1])


def test_log_matches_numpy_over_its_whole_range():
    x = np.append(np.logspace(-37, 38, DRAWS // 2), np.linspace(0.5, 2, DRAWS // 2)).astype(np.float32)
    np.testing.assert_allclose(apply(x)[LOG], np.log(x.astype(float)), rtol=4e-7)


@pytest.mark.parametrize(("trials", "probability"), [(1, 0.3), (60, 0.002), (20, 0.5), (9, 0.9), (5, 0), (5, 1)])
def test_small_counts_are_the_quantiles_of_the_binomial_distribution(trials, probability):
    expected = stats.binom.ppf(PROBABILITIES, trials, probability)
    assert np.mean(apply(trials, probability, PROBABILITIES)[BINOMIAL] != expected) < 1e-3


@pytest.mark.parametrize(("trials", "probability"), [(60, 0.002), (500, 0.02), (1000, 0.08), (300, 0.7)])
def test_counts_of_any_size_have_their_mean_and_spread(trials, probability):
    results, mean = apply(trials, probability, PROBABILITIES), trials * probability
    for counts, variance in ((results[BINOMIAL], mean * (1 - probability)), (results[POISSON], mean)):
        assert counts.mean() == pytest.approx(mean, rel=2e-3)
        assert counts.var() == pytest.approx(variance, rel=0.02)


@pytest.mark.parametrize("stems", [0.3, 2.5])
def test_a_broken_number_of_stems_loses_its_expected_share(stems):
    assert apply(stems, 0.1, PROBABILITIES)[SHARE].mean() == pytest.approx(0.1, rel=1e-3)


def test_neighbouring_keys_and_events_give_independent_uniform_numbers():
    first, second = apply(1 + np.arange(DRAWS) * 2.0**-23)[UNIFORM:]
    assert 0 < first.min() < first.max() < 1
    for pair in ((first, second), (first[1:], first[:-1])):
        assert stats.chisquare(np.histogram2d(*pair, bins=16, range=[(0, 1)] * 2)[0].ravel()).pvalue > 1e-3
