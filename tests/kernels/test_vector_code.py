"""The kernels' assembly. It comes from the optimised code in numba's cache, so nothing is typed or optimised anew."""

import math
import platform
import re

import numpy as np
import pytest

from benchmarks import forest_inputs as inputs
from benchmarks.single_tree_inputs import by_kernel, forest_of, prepared_growth
from kernels import biomass
from kernels.matrix import parts
from kernels.matrix import projection as matrix
from kernels.pools import allocation, linear_pools, product_pool
from kernels.simd import linear
from kernels.simd.lanes import REGISTER_WIDTH, WIDTH, load, store, tiles
from kernels.simd.options import kernel_in_place
from kernels.single_tree import projection
from kernels.stats import normal_scores
from uncertainty.examples.demo import synthetic_inventory
from uncertainty.hwp.decay import decay_curve

pytestmark = pytest.mark.skipif(
    platform.machine() not in ("x86_64", "AMD64") or REGISTER_WIDTH < 4, reason="it reads the assembly of AVX"
)

ARITHMETIC = r"^\s+v(?:add|sub|mul|div|sqrt|cmp|min|max|fn?m(?:add|sub)\d+)"
WIDEST = "zmm" if REGISTER_WIDTH == 8 else "ymm"
ONES, RANDOM = np.ones((3, WIDTH)), np.random.default_rng(0)
POOL = product_pool.PoolInputs(*ONES * [[30], [1], [0]])


def assembly(kernel):
    (result,) = next(iter(kernel._compiled.values())).overloads.values()
    return result.library.codegen._tm.emit_assembly(result.library._get_module_for_linking().clone())


def faults(text):
    """Calls to the mathematical library, and innermost loops whose arithmetic is not mainly on the widest registers."""
    found = re.findall(r"\b_?(?:exp|log|pow|ceil|floor|sqrt|fma)f?\b(?![.\w])", text)
    labels, last_jump, vector_loops = {}, -1, 0
    lines = text.splitlines()
    for number, line in enumerate(lines):
        if line.endswith(":"):
            labels[line[:-1]] = number
        elif (jump := re.match(r"\s+j\w+\s+(\S+)", line)) and jump[1] in labels:
            if labels[jump[1]] > last_jump:
                sums = [line for line in lines[labels[jump[1]] : number] if re.match(ARITHMETIC, line)]
                wide = sum(WIDEST in line for line in sums)
                vector_loops += wide > 0
                found += [f"scalar loop {jump[1]}"] * (2 * wide < len(sums))
            last_jump = number
    return found + ["no vector loop"] * (not vector_loops)


def grow_single_trees():
    study = {"inventory": synthetic_inventory(12)._asdict(), "projection": {"growth": "single-tree", "years": 1}}
    by_kernel(forest_of(prepared_growth(study), WIDTH, 0.1), 1)


def step_pools():
    inputs.step_pools(*inputs.linear_pools(RANDOM, 2, (1, 1, 1, WIDTH)))


CALLS = {
    allocation._allocate: lambda: allocation.allocate(ONES[None], ONES[None]),
    biomass._relative_totals: lambda: inputs.relative_totals(inputs.tree_kinds(RANDOM, 1, 1, 3, 1), ONES, 1),
    linear._ordered_matmul: lambda: linear.ordered_matmul(np.ones(3), ONES),
    matrix._project_classes: lambda: inputs.project_classes(*inputs.class_model(RANDOM, (1, 1, WIDTH), 1, 1), (1, 1)),
    parts._project_parts: lambda: inputs.project_parts(
        *inputs.model_in_parts(RANDOM, (1, 1, 1, WIDTH), (1, 1, 1), 0), (1, 1)
    ),
    normal_scores._to_scores: lambda: normal_scores.to_scores(ONES / 2),
    linear_pools._advance_pools: step_pools,
    linear_pools._yearly_change: step_pools,
    product_pool._cohorts: lambda: product_pool.cohorts(ONES, POOL, decay_curve("linear", 1.0), np.ones(3)),
    product_pool._first_order: lambda: product_pool.first_order(ONES, POOL),
}


@pytest.mark.parametrize("kernel", CALLS, ids=lambda kernel: kernel.__name__)
def test_every_innermost_loop_is_vector_code(kernel):
    CALLS[kernel]()
    assert faults(assembly(kernel)) == []


def test_the_single_trees_have_no_loop_of_mainly_scalar_arithmetic_but_one():
    """That over the knots of a susceptibility, which divides scalars once for all lanes."""
    grow_single_trees()
    assert [fault.rsplit(maxsplit=1)[0] for fault in faults(assembly(projection.grow_plots))] in ([], ["scalar loop"])


@kernel_in_place
def partly_scalar(values):
    for lane in tiles(values):
        store(values, (lane,), load(values, (lane,)) * 2.0)
    for draw in range(1, len(values)):
        values[draw] += 0.5 * math.exp(values[draw - 1])


def test_a_scalar_loop_and_a_call_of_exp_are_noticed():
    partly_scalar(np.full(WIDTH, -9.0))
    assert {fault.strip("_").split()[0] for fault in faults(assembly(partly_scalar))} == {"scalar", "exp"}
