"""The scores of a hindcast, against closed forms."""

import numpy as np
import pytest
from scipy import stats

from uncertainty.hindcasting.observed import Observed
from uncertainty.hindcasting.preparation import yearly_harvest
from uncertainty.hindcasting.scores import score


def scored(draws, values, errors, years=10.0):
    observed = Observed(np.array([values]), np.array([errors]), 10**6, np.array([years]), np.zeros(1), [])
    scores = score(np.tile(draws, (1, 1, len(values), 1)), observed, 0.95)
    return {name: values[0, 0].tolist() for name, values in scores.items()}


def test_a_miss_costs_forty_times_its_distance():
    scores = scored(np.linspace(0, 100, 1001), [50.0, 99.5, -0.5], [0.0] * 3)  # the band is 2.5 to 97.5
    assert scores["interval_score"] == pytest.approx([9.5, (95 + 40 * 2) / 10, (95 + 40 * 3) / 10])
    assert scores["inside"] == scores["inside_with_error"] == [1, 0, 0]
    assert scores["rank"] == pytest.approx([0.5, 0.995, 0], abs=1e-3)


def test_the_observed_error_adds_to_the_band_in_quadrature():
    draws = 3 * stats.norm.ppf((np.arange(2000) + 0.5) / 2000)  # with an error of 4, the limit is 1.96 · 5 = 9.8
    scores = scored(draws, [9.7, 9.9, -9.7, -9.9], [4.0] * 4)
    assert scores["inside"] == [0, 0, 0, 0]
    assert scores["inside_with_error"] == [1, 0, 1, 0]


def test_a_value_that_all_draws_equal_is_inside_and_in_the_middle():
    scores = scored(np.zeros(10), [0.0], [0.0])
    assert (scores["inside"], scores["rank"], scores["interval_score"]) == ([1], [0.5], [0])


def test_each_periods_harvest_is_spread_over_its_own_years():
    observed = Observed(np.empty(0), np.empty(0), 1, np.array([1.5, 3.5]), np.array([15.0, 19.0]), [])
    assert yearly_harvest(observed) == pytest.approx([10, (10 + 2) / 2, 2, 2])
