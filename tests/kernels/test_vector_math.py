import numba
import numpy as np
import pytest

from kernels.simd.lanes import WIDTH, load, padded, store, tiles
from kernels.simd.linear import ordered_matmul
from kernels.simd.options import kernel
from kernels.simd.vector_math import exp, log

SPECIAL = np.array([np.nan, np.inf, -np.inf, 0.0, -0.0, 1.0, -1.0, 5e-324, 1e-310, 709.78, 709.79, 1e308, -800.0])


@kernel
def exp_and_log(x, both):
    for lane in tiles(x):
        store(both, (0, lane), exp(load(x, (lane,))))
        store(both, (1, lane), log(load(x, (lane,))))


def apply(x):
    both = np.empty((2, len(padded(x))))
    exp_and_log(padded(x), both)
    return both[:, : len(x)]


def test_exp_matches_numpy_over_its_whole_range():
    x = np.concatenate([np.linspace(-708, 709.78, 200_001), np.linspace(-1e-3, 1e-3, 1001)])
    np.testing.assert_allclose(apply(x)[0], np.exp(x), rtol=1e-15)


def test_log_matches_numpy_over_its_whole_range():
    x = np.concatenate([np.logspace(-323, 308, 200_001), np.linspace(0.5, 2, 10_001)])
    np.testing.assert_allclose(apply(x)[1], np.log(x), rtol=1e-15)


def test_overflow_underflow_and_nan_behave_as_in_numpy():
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(apply(SPECIAL), [np.exp(SPECIAL), np.log(SPECIAL)], rtol=1e-15)


def test_a_draw_axis_that_is_not_padded_is_refused():
    with pytest.raises(ValueError, match="whole tiles"):
        exp_and_log(np.ones(WIDTH + 1), np.ones((2, WIDTH + 1)))


def test_lanes_compile_to_vector_instructions():
    signature = (numba.typeof(np.ones(1)), numba.typeof(np.ones((1, 1))))
    assert f"<{WIDTH} x double>" in exp_and_log.uncached(signature).inspect_llvm(signature)


@pytest.mark.parametrize("shape", [(1, 1, 1), (7, 5, 70), (2, 0, 3)])
def test_multiply_is_the_matrix_product_whatever_the_other_draws(shape):
    random = np.random.default_rng(0)
    matrix, values = random.normal(size=shape[:2]), random.normal(size=shape[1:])
    product = ordered_matmul(matrix, values)
    np.testing.assert_allclose(product, matrix @ values, atol=1e-13)
    np.testing.assert_array_equal(ordered_matmul(matrix, values[:, -1:]), product[:, -1:])
