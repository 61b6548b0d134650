"""Each kernel's share of this core's peak of multiply-adds or of exp, whichever bounds it.

Only arithmetic that the result needs is counted: no load, store, comparison or product with a known 0.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeAlias

import numpy as np

from benchmarks import forest_inputs
from benchmarks.measure import Row, best_cpu_seconds
from benchmarks.peak import Work, peak
from benchmarks.single_tree_inputs import by_kernel, forest_of, prepared_growth
from cluster.memory import keep_freed_memory
from kernels.biomass import relative_totals
from kernels.matrix.flux_slots import slots_for
from kernels.matrix.parts import project_parts
from kernels.matrix.projection import project_classes
from kernels.pools.allocation import allocate
from kernels.pools.linear_pools import step_pools
from kernels.pools.product_pool import PoolInputs, cohorts, first_order
from kernels.simd.linear import ordered_matmul
from uncertainty.examples.demo import synthetic_inventory
from uncertainty.hwp.decay import decay_curve

DRAWS, YEARS, _TARGET = 256, 100, 0.5  # the draws that a national study gives a kernel at a time

Trial: TypeAlias = tuple[str, Callable[[], object], Work]  # the work is that of one draw


def run() -> Iterator[Row]:
    """At the sizes that a study gives the kernels, with their calls from Python."""
    keep_freed_memory()
    random = np.random.default_rng(1)
    for dtype, trials in ((np.float64, [*_forest(random), *_products(random)]), (np.float32, [_single_trees()])):
        most = peak(dtype)
        measured = f"{most.multiply_adds / 1e9:.1f} billion multiply-adds or {most.exps / 1e9:.2f} billion exp a second"
        yield Row(f"peak of one core, {np.dtype(dtype).name}", measured)
        for name, call, work in trials:
            seconds = best_cpu_seconds(call)
            shares = {"multiply-adds": work.multiply_adds / most.multiply_adds, "exp": work.exps / most.exps}
            bound = max(shares, key=shares.__getitem__)
            share = shares[bound] * DRAWS / seconds
            measured = f"{share:.0%} of the peak of {bound} ({seconds * 1e3:.2f} ms)"
            yield Row(f"{name}, {DRAWS} draws", measured, f"{_TARGET:.0%}", share >= _TARGET)


def _forest(random: np.random.Generator) -> Iterator[Trial]:
    model, growth, (stems, _, rates, _, basal_area, fluxes, factors, *_) = forest_inputs.demo_forest(DRAWS)
    (groups, classes, _), flows = stems.shape, np.empty((growth.layout.rows, 1, YEARS, DRAWS))
    # A cell and year takes 13: three factors, removed, uncut, alive (2), died, leaving, moved, stems, two basal areas.
    # Each sum over the classes takes one for each of its weights, and each flux one to reach its flow.
    yearly = 13 * groups * classes + np.count_nonzero(slots_for(*fluxes[:3]).weights) + len(fluxes.flow)
    call = partial(project_classes, stems, rates, basal_area, fluxes, factors, flows, 0)
    yield f"matrix model, {groups} × {classes} classes × {YEARS} years", call, Work(YEARS * yearly)

    forest, harvest, damage, _, _ = forest_inputs.model_in_parts(random, (2, groups, classes, DRAWS), (1, 1, YEARS), 0)
    harvest.rule[:] = 0  # a factor, whose work is the same in every draw
    # A part's cell takes the 10 above, 1 for its cut, and 4 to add its share to the states of stems that occur.
    yearly = 15 * 2 * groups * classes + np.count_nonzero(fluxes.per_stem) + len(fluxes.flow)
    call = partial(project_parts, forest, harvest, damage, fluxes, factors, flows, np.empty(flows.shape[1:]), 0)
    yield "matrix model in 2 parts", call, Work(YEARS * yearly)

    pools, inputs, scenarios = 5, 3, 5
    soil = forest_inputs.linear_pools(random, pools, (inputs, scenarios, YEARS, DRAWS))
    # The exponential is 19 products of matrices. A year is one with a vector, and two sums over the pools.
    entries, scenario = pools * (pools + inputs + 1), np.zeros((2, scenarios, YEARS + 1, DRAWS))
    work = Work(19 * entries * pools + scenarios * YEARS * (entries + 2 * pools))
    call = partial(step_pools, *soil, scenario[0], scenario[1, :, :YEARS].copy())
    yield f"{pools} linear pools × {scenarios} scenarios × {YEARS} years", call, work

    tree_groups, deviations = model.estimator.tree_groups, random.normal(0, 0.03, (model.deviations.rows, DRAWS))
    call = partial(relative_totals, tree_groups, deviations, np.ones((len(model.estimator.estimate), DRAWS)))
    # A tree group takes one for each slope, an exp, and two to join its total.
    yield (
        f"biomass, {len(tree_groups.total)} tree groups",
        call,
        Work(len(tree_groups.slope) + 2 * len(tree_groups.total), len(tree_groups.total)),
    )

    matrix = growth.stems_error.matrix
    product = partial(ordered_matmul, matrix, random.normal(size=(matrix.shape[1], DRAWS)))
    yield f"matrix product, {matrix.shape[0]} × {matrix.shape[1]}", product, Work(matrix.size)


def _products(random: np.random.Generator) -> Iterator[Trial]:
    inflow = random.uniform(1, 2, (YEARS, DRAWS))
    pool = PoolInputs(random.uniform(30, 70, DRAWS), random.uniform(1, 2, DRAWS), random.uniform(0, 0.3, DRAWS))
    # A year takes 6: the old wood that leaves, what enters (2), the outflow, and the stock (2).
    yield f"product pool, first order, {YEARS} years", partial(first_order, inflow, pool), Work(6 * YEARS)
    call = partial(cohorts, inflow, pool, decay_curve("logistic", 1.0), np.ones(YEARS))
    # Each year's inflow takes one for each year that it has left.
    yield f"product pool, cohorts, {YEARS} years", call, Work(YEARS * (YEARS + 1) // 2)
    wood, shares = random.random((5, YEARS, DRAWS)), random.random((5, 4, DRAWS))
    yield f"allocation, 5 streams × 4 uses × {YEARS} years", partial(allocate, wood, shares), Work(5 * 4 * YEARS)


def _single_trees() -> Trial:
    tables = synthetic_inventory(plots := 48)._asdict()
    forest = forest_of(prepared_growth({"inventory": tables, "projection": {"growth": "single-tree"}}), DRAWS, 0.1)
    recruits = np.minimum(np.arange(YEARS)[:, None], forest.plot_species.recruit_cohorts).sum()
    # A cohort and year takes 9 exp (two increments, two for the risk, five masses), and 3 logarithms, which cost no
    # less. Its multiply-adds would bound it later, and are not counted.
    work = Work(0, 12 * (len(forest.cohorts.sizes) * YEARS + recruits))
    return f"single trees, {plots} plots × {YEARS} years", partial(by_kernel, forest, YEARS), work
