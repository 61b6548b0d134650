"""The kernels of the wood products against closed forms, SciPy and their twins."""

import math
from typing import get_args

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from benchmarks.twins import products as twins
from kernels.pools.allocation import allocate
from kernels.pools.product_pool import PoolInputs, cohorts, first_order
from kernels.simd.lanes import WIDTH
from uncertainty.hwp.decay import decay_curve
from uncertainty.study.products import Decay

FORMS = get_args(Decay)
NONE = np.zeros(WIDTH)


def left_of_one_tonne(decay, life, years, shape=3.68):
    inflow = np.zeros((years, WIDTH))
    inflow[0] = 1
    return cohorts(inflow, PoolInputs(NONE + life, NONE, NONE), decay_curve(decay, shape), np.ones(years)).stock[1:, 0]


def random_pool(seed, years):
    random = np.random.default_rng(seed)
    life = np.exp(random.uniform(np.log(0.3), np.log(300), 2 * WIDTH))
    return random.uniform(0, 5, (years, life.size)), PoolInputs(life, *random.uniform(0, 0.9, (2, life.size)))


@pytest.mark.parametrize(
    ("decay", "formula"),
    [
        ("exponential", lambda a: 20 * (1 - math.exp(-1 / 20)) * np.exp(-(a - 1) / 20)),
        ("logistic", lambda a: 1.2 - 1.2 / (1 + 5 * np.exp(-2 * a / 20))),
        ("linear", lambda a: np.maximum(0, 1 - a / 20)),
        ("cohort", lambda a: 1.0 * (a <= 20)),
    ],
)
def test_one_inflow_follows_the_published_curve(decay, formula):
    np.testing.assert_allclose(left_of_one_tonne(decay, 20, 150), formula(np.arange(1, 151)), atol=1e-13)


@pytest.mark.parametrize("shape", [1.31, 3.5, 3.68, 5.15])
@pytest.mark.parametrize("life", [0.05, 3.5, 99.4, 5000])
def test_gamma_curve_equals_scipy(shape, life):
    expected = stats.gamma.sf(np.arange(400) + 0.5, shape, scale=life / shape)
    np.testing.assert_allclose(left_of_one_tonne("gamma", life, 400, shape), expected, atol=1e-13)


@pytest.mark.parametrize("life", range(1, 60, 7))
def test_whole_service_life_survives_the_way_through_a_half_life(life):
    assert left_of_one_tonne("cohort", np.nextafter(life, 0), 70).sum() == life


@pytest.mark.parametrize("decay", FORMS)
@pytest.mark.parametrize("life", [2.9, 50.5, 140.2])
def test_steady_state_is_the_sum_of_the_curve_and_stays(decay, life):
    pool = PoolInputs(NONE + life, NONE + 1, NONE)
    trajectory = cohorts(np.ones((3, WIDTH)), pool, decay_curve(decay, 3.68), np.ones(3))
    np.testing.assert_allclose(trajectory.stock, left_of_one_tonne(decay, life, 3000).sum(), rtol=1e-5)
    np.testing.assert_allclose(trajectory.outflow, 1, rtol=1e-13)


@given(seed=st.integers(0, 999), years=st.integers(1, 40))
def test_recursion_equals_its_twin_and_the_sum_over_cohorts(seed, years):
    inflow, pool = random_pool(seed, years)
    summed = cohorts(inflow, pool, decay_curve("exponential", 1), np.ones(years))
    for ours, twin, other in zip(first_order(inflow, pool), twins.first_order(inflow, pool), summed, strict=True):
        np.testing.assert_allclose(ours, twin, rtol=1e-9)
        np.testing.assert_allclose(ours, other, rtol=1e-9)


@given(seed=st.integers(0, 999), years=st.integers(1, 40), decay=st.sampled_from(FORMS), last=st.sampled_from([1, 0.4]))
def test_cohorts_equal_their_twin_and_keep_the_balance(seed, years, decay, last):
    inflow, pool = random_pool(seed, years)
    arguments = (inflow, pool, decay_curve(decay, 5.15), np.linspace(1, last, years))
    trajectory = cohorts(*arguments)
    for ours, twin in zip(trajectory, twins.cohorts(*arguments), strict=True):
        np.testing.assert_allclose(ours, twin, rtol=1e-9, atol=1e-10)
    np.testing.assert_allclose(
        np.diff(trajectory.stock, axis=0), inflow - (1 - pool.returned) * trajectory.outflow, atol=1e-10
    )
    assert trajectory.stock.min() > -1e-10


def test_each_inflow_keeps_the_life_of_its_year():
    inflow = np.zeros((30, WIDTH))
    inflow[[0, 2]] = 1
    stretch = np.array([1, 1, *[0.5] * 28])
    trajectory = cohorts(inflow, PoolInputs(NONE + 20, NONE, NONE), decay_curve("cohort", 1), stretch)
    assert np.flatnonzero(trajectory.outflow[:, 0]).tolist() == [2 + 10, 0 + 20]


@given(seed=st.integers(0, 999), sizes=st.tuples(*[st.integers(1, 5)] * 3))
def test_allocation_equals_its_twin(seed, sizes):
    random, (streams, uses, years) = np.random.default_rng(seed), sizes
    wood, shares = random.random((streams, years, WIDTH)), random.random((streams, uses, WIDTH))
    np.testing.assert_allclose(allocate(wood, shares), twins.allocate(wood, shares), rtol=1e-13)
