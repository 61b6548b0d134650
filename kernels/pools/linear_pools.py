"""Linear pools, dx/dt = M x + b, stepped exactly by years. Dead wood and soil are such pools."""

from typing import Any

import numpy as np

from kernels.simd.lanes import (
    Floats,
    Integers,
    add_to,
    aligned_zeros,
    broadcast,
    in_any_lane,
    load,
    prefetch,
    store,
    tiles,
    where,
)
from kernels.simd.options import kernel_in_place, step

_SQUARINGS, _TERMS = 12, 8  # exact to rounding for rates of up to some hundreds a year
_YEARS_AHEAD = 3  # a tile's years lie too far apart for the processor to fetch them unasked


def step_pools(rates: Floats, entry: Floats, inflow: Floats, state: Floats, stock: Floats, emitted: Floats) -> None:
    """Advance the pools through all years by x' = exp(M) x + ∫ exp(M t) dt · b, with t from 0 to 1 year.

    `rates` is M (to, from, draw) in 1/year; what a pool loses and no other gains is emitted. `entry` (pool, input)
    splits `inflow` (input, scenario, year, draw) into b, which is spread evenly over its year. `state` (scenario, pool,
    draw) is advanced in place. The sum of the pools at the start of each year and at the end is added to `stock`, and
    each year's emission to `emitted`, both (scenario, year, draw). All amounts are t C or t C/ha.
    """
    advance_pools(yearly_change(rates, entry), inflow, state, stock, emitted)


def yearly_change(rates: Floats, entry: Floats) -> Floats:
    """Return the matrix (to, from, draw) of one year's changes, exp(A) − I for A = [M | entry].

    Its rows are the pools and then the atmosphere. Its columns are the pools and then the inputs.
    """
    shape = len(entry) + 1, sum(entry.shape)
    change = np.empty((*shape, rates.shape[-1]))
    _yearly_change(rates, entry, change, aligned_zeros((3, *shape), np.float64))
    return change


def advance_pools(change: Floats, inflow: Floats, state: Floats, stock: Floats, emitted: Floats) -> None:
    """Advance the pools as `step_pools` does, with a matrix that `yearly_change` has computed."""
    rows, columns = change.shape[:2]
    terms, vectors = aligned_zeros((rows * columns,), np.float64), aligned_zeros((2, columns), np.float64)
    pattern = np.zeros(rows + 1, np.uint64), np.zeros(rows * columns, np.uint64)
    _advance_pools(change, inflow, state, stock, emitted, (terms, vectors, *pattern))


@kernel_in_place
def _advance_pools(
    change: Floats, inflow: Floats, state: Floats, stock: Floats, emitted: Floats, workspace: tuple[Any, ...]
) -> None:
    (scenarios, pools, _), (terms, vectors, first, source) = state.shape, workspace
    for lane in tiles(change):
        _list_terms(change, lane, terms, first, source)
        for scenario in range(scenarios):
            now, ahead, total = vectors[0], vectors[1], broadcast(0.0)
            for pool in range(pools):
                store(now, (pool, 0), load(state, (scenario, pool, lane)))
                total += load(now, (pool, 0))
            add_to(stock, (scenario, 0, lane), total)
            for year in range(emitted.shape[1]):
                soon = min(year + _YEARS_AHEAD, emitted.shape[1] - 1)
                prefetch(stock, (scenario, soon + 1, lane))
                prefetch(emitted, (scenario, soon, lane))
                for row in range(len(inflow)):
                    prefetch(inflow, (row, scenario, soon, lane))
                    store(now, (pools + row, 0), load(inflow, (row, scenario, year, lane)))
                total = broadcast(0.0)
                for row in range(pools + 1):
                    gain = broadcast(0.0)
                    for term in range(first[row], first[row + 1]):
                        gain += load(terms, (term, 0)) * load(now, (source[term], 0))
                    if row < pools:
                        gain += load(now, (row, 0))
                        store(ahead, (row, 0), gain)
                        total += gain
                    else:
                        add_to(emitted, (scenario, year, lane), gain)
                add_to(stock, (scenario, year + 1, lane), total)
                now, ahead = ahead, now
            for pool in range(pools):
                store(state, (scenario, pool, lane), load(now, (pool, 0)))


@step
def _list_terms(change: Floats, lane: int, terms: Floats, first: Integers, source: Integers) -> None:
    """Store a tile's matrix in CSR form, without the entries that are 0 in all its draws."""
    count = 0
    for row in range(change.shape[0]):
        for column in range(change.shape[1]):
            term = load(change, (row, column, lane))
            if in_any_lane(where(term == 0.0, 0.0, 1.0) > 0.0):  # a NaN stays
                store(terms, (count, 0), term)
                source[count] = column
                count += 1
        first[row + 1] = count


@kernel_in_place
def _yearly_change(rates: Floats, entry: Floats, change: Floats, workspace: Floats) -> None:
    """Compute D = exp(A) − I by scaling and squaring.

    Horner's rule, D ← A + A D / n, gives D for a short time step. Each D ← 2 D + D D then doubles that step.
    """
    rows, columns, _ = change.shape
    for lane in tiles(rates):
        generator, now, ahead = workspace[0], workspace[1], workspace[2]
        _fill_generator(rates, entry, lane, generator)
        for iteration in range(1, _TERMS + _SQUARINGS):
            left, right = generator if iteration < _TERMS else now, generator if iteration == 1 else now
            own, cross = (1.0, 1.0 / (_TERMS + 1 - iteration)) if iteration < _TERMS else (2.0, 1.0)
            for row in range(rows):
                for column in range(columns):
                    product = broadcast(0.0)
                    for inner in range(rows - 1):  # nothing leaves the atmosphere, and the inputs stay as they are
                        product += load(left, (row, inner, 0)) * load(right, (inner, column, 0))
                    store(ahead, (row, column, 0), own * load(left, (row, column, 0)) + cross * product)
            now, ahead = ahead, now
        for row in range(rows):
            for column in range(columns):
                store(change, (row, column, lane), load(now, (row, column, 0)))


@step
def _fill_generator(rates: Floats, entry: Floats, lane: int, generator: Floats) -> None:
    """Fill in A = [M | entry] for a time step of 2^-12 years, with one more row for the atmosphere."""
    pools, inputs = entry.shape
    for column in range(pools + inputs):
        lost = broadcast(0.0)
        for row in range(pools):
            rate = load(rates, (row, column, lane)) if column < pools else broadcast(entry[row, column - pools])
            store(generator, (row, column, 0), rate * 0.5**_SQUARINGS)
            lost -= rate
        store(generator, (pools, column, 0), lost * (0.5**_SQUARINGS if column < pools else 0.0))
