"""The peak throughput of one core, measured with the kernels' own lanes."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from benchmarks.measure import best_cpu_seconds
from kernels.simd.lanes import WIDTH, aligned_zeros, load, store
from kernels.simd.options import kernel_in_place
from kernels.simd.single_math import exp as single_exp
from kernels.simd.vector_math import exp as double_exp

_REPEATS = 200_000
_ROWS = 32  # of arguments to exp; with their results they fit the first cache


class Work(NamedTuple):
    """Operations on single numbers. An addition, a product, or both fused, is one multiply-add: each takes one slot."""

    multiply_adds: float
    exps: float = 0.0


def peak(dtype: type[np.floating[Any]]) -> Work:
    """Measure the multiply-adds and the exponentials that one core computes in a second."""
    values, results = aligned_zeros((_ROWS,), dtype), aligned_zeros((_ROWS,), dtype)
    values[...] = np.linspace(0.1, 0.9, values.size).reshape(values.shape)
    # Too few chains wait for their own results and too many leave the registers, so the best number is tried out.
    chained = max(n / best_cpu_seconds(partial(_multiply_adds, values, results, n, _REPEATS)) for n in (1, 3, 6))
    exps = partial(_double_exps if dtype is np.float64 else _single_exps, values, results, _REPEATS // _ROWS)
    return Work(chained * _REPEATS * WIDTH, _REPEATS * WIDTH / best_cpu_seconds(exps))


@kernel_in_place
def _multiply_adds(values: NDArray[Any], results: NDArray[Any], chains: int, repeats: int) -> None:
    a, b, c = load(values, (0, 0)), load(values, (1, 0)), load(values, (2, 0))
    d, e, f = load(values, (3, 0)), load(values, (4, 0)), load(values, (5, 0))
    if chains == 1:
        for _ in range(repeats):
            a = a * 0.75 + 0.25
    elif chains == 3:
        for _ in range(repeats):
            a, b, c = a * 0.75 + 0.25, b * 0.75 + 0.25, c * 0.75 + 0.25
    else:
        for _ in range(repeats):
            a, b, c = a * 0.75 + 0.25, b * 0.75 + 0.25, c * 0.75 + 0.25
            d, e, f = d * 0.75 + 0.25, e * 0.75 + 0.25, f * 0.75 + 0.25
    store(results, (0, 0), a + b + c + d + e + f)


@kernel_in_place
def _double_exps(values: NDArray[Any], results: NDArray[Any], repeats: int) -> None:
    for _ in range(repeats):
        for row in range(len(values)):
            store(results, (row, 0), double_exp(load(values, (row, 0))))


@kernel_in_place
def _single_exps(values: NDArray[Any], results: NDArray[Any], repeats: int) -> None:
    for _ in range(repeats):
        for row in range(len(values)):
            store(results, (row, 0), single_exp(load(values, (row, 0))))
