"""Sensitivity measures from the draws of an ordinary run."""

import numpy as np
from scipy import stats

from uncertainty.sensitivity.given_data import GivenDataEstimator, significance_thresholds


def test_rank_correlations_agree_with_scipy_also_with_ties():
    random = np.random.default_rng(5)
    inputs = np.array([random.normal(size=500), random.integers(3, size=500), np.ones(500)])
    outputs = np.array([inputs[0] ** 3 + inputs[1], np.round(inputs[0]), np.full(500, 7.0)])
    found = GivenDataEstimator(inputs).measures(outputs)
    np.testing.assert_allclose(found[:2, 0, :2], stats.spearmanr(outputs[:2].T, inputs[:2].T).statistic[:2, 2:])
    assert not found[2].any()
    np.testing.assert_allclose(found[:, :, 2], 0, atol=1e-12)


def test_inputs_without_effect_pass_the_chance_limits_in_one_run_of_twenty():
    random = np.random.default_rng(6)
    given = GivenDataEstimator(random.normal(size=(10, 1024)))
    found = given.measures(random.normal(size=(1000, 1024)))
    passed = (
        (abs(found[:, 0]) > significance_thresholds(10, 1024)[0]).any(axis=1),
        (found[:, 1] > significance_thresholds(10, 1024)[1]).any(axis=1),
    )
    np.testing.assert_allclose(np.mean(passed, axis=1), 0.05, atol=0.025)
    assert abs(found[:, 1].mean()) < 3e-4
