"""Counting wins and overtakings."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from uncertainty.comparison.pairwise import count_pairs, counted_quantiles


@pytest.mark.parametrize(
    ("lead", "outcome"),
    [
        ([0, 1, 2, 3], "from the start"),
        ([0, 0, 0, 1], "from the start"),
        ([0, -1, 1, 2], 2),
        ([-1, 0, 0, 2], 3),
        ([-1, 1, -1, 2], 3),
        ([0, 1, 2, -1], "never"),
        ([-1, 1, 1, 0], "never"),
        ([0, 0, 0, 0], "never"),
        ([-1] * 255 + [1] * 45, 255),
    ],
)
def test_a_scenario_overtakes_in_the_year_from_which_it_stays_ahead(lead, outcome):
    counts = count_pairs(np.array([np.zeros(len(lead)), lead])[..., None])
    assert counts.from_start[1, 0] == (outcome == "from the start")
    assert counts.overtaking[1, 0].tolist() == [year == outcome for year in range(len(lead))]
    assert counts.better[1, 0].tolist() == [gap > 0 for gap in lead]


def test_values_that_differ_by_rounding_tie():
    counts = count_pairs(np.array([0.1 + 0.2, 0.3, 0.3 - 1e-9]).reshape(3, 1, 1) * [1, -1])
    assert counts.better[..., 0].tolist() == [[0, 0, 1], [0, 0, 1], [1, 1, 0]]
    assert counts.best[:, 0].tolist() == [1, 1, 1]


@given(st.integers(0, 1000), st.integers(1, 39))
def test_tallies_of_parts_add_up_and_every_lead_has_one_origin(seed, split):
    values = np.random.default_rng(seed).integers(-2, 3, (3, 5, 40)).astype(float)
    whole = count_pairs(values)
    for own, joined in zip(whole, count_pairs(values[..., :split]).plus(count_pairs(values[..., split:])), strict=True):
        np.testing.assert_array_equal(own, joined)
    np.testing.assert_array_equal(whole.better, (values[:, None] > values).sum(axis=-1))
    np.testing.assert_array_equal(whole.best, (values == values.max(axis=0)).sum(axis=-1))
    np.testing.assert_array_equal(whole.from_start + whole.overtaking.sum(axis=-1), whole.better[..., -1])


def test_quantiles_of_counts_are_numpys_of_the_values_counted():
    years, counts, levels = np.arange(2020.0, 2026), np.array([0, 1, 19, 0, 19, 1]), np.array([0.025, 0.5, 0.975])
    found = counted_quantiles(np.array([counts, 0 * counts]), years, levels)
    assert found[0].tolist() == np.quantile(years.repeat(counts), levels, method="inverted_cdf").tolist()
    assert np.isnan(found[1]).all()
