"""Digits that the uncertainty supports."""

import math

import pytest

from uncertainty.reports import rounding
from uncertainty.reports.estimates import IntervalEstimate


@pytest.mark.parametrize(
    ("value", "spread", "text"),
    [
        (106.9123, 8.04, "106.9"),
        (1234567, 45678, "1,235,000"),
        (-0.004, 1.2, "0.0"),
        (-0.012345, 0.0021, "−0.0123"),
        (1234.567, 0, "1,235"),
        (1234.567, 1e-13, "1,235"),
        (0, 0, "0"),
        (math.nan, 1, "–"),
    ],
)
def test_a_value_ends_at_the_second_digit_of_its_spread(value, spread, text):
    assert rounding.rounded(value, spread) == text


def test_significant_digits_survive_rounding_up_to_a_power_of_ten():
    assert [rounding.significant(value) for value in (9.96, 0.0123, -1449)] == ["10", "0.012", "−1,400"]


def test_large_masses_take_a_prefix_and_the_level_keeps_its_digits():
    assert IntervalEstimate(12.34e6, 11e6, 13.6e6, "t C").in_words(0.975) == "12.3 Mt C (97.5 % interval 11.0 to 13.6)"


def test_a_bound_is_rounded_down():
    assert IntervalEstimate(8990, 8000, 13000).at_least() == "8,900"


def test_an_edge_that_only_rounding_parts_from_the_estimate_is_at_0_percent():
    assert IntervalEstimate(20.0, 18.0, math.nextafter(20, 21)).relative() == "−10 / 0 %"
