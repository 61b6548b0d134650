"""Linear pools, dx/dt = M x + b, stepped exactly by years. Dead wood and soil are such pools."""

import numpy as np

from kernels.lanes import WIDTH, Floats, add_to, load, spread, store, tiles
from kernels.options import kernel, step

_SQUARINGS, _TERMS = 12, 8  # exact to rounding for rates of up to some hundreds a year


@kernel
def step_pools(rates: Floats, entry: Floats, inflow: Floats, state: Floats, stock: Floats, emitted: Floats) -> None:
    """x' = exp(M) x + ∫ exp(M t) dt · b, with the inflow spread evenly over its year.

    `rates` is M (to, from, draw); what a pool loses and no other gains is emitted. `entry` (pool, input) splits
    `inflow` (input, scenario, year, draw) into b. `state` (scenario, pool, draw) is advanced in place. The sum of
    the pools at the start of each year and at the end is added to `stock`, each year's emission to `emitted`,
    both (scenario, year, draw).
    """
    pools, inputs = entry.shape
    scenarios, years = emitted.shape[:2]
    change, vector = np.empty((pools + 1, pools + inputs, WIDTH)), np.empty((pools + inputs, WIDTH))
    generator, scratch = np.empty_like(change), np.empty_like(change)
    for lane in tiles(rates):
        _fill_generator(rates, entry, lane, generator)
        _exponential_less_identity(generator, change, scratch)
        for scenario in range(scenarios):
            for pool in range(pools):
                store(vector, (pool, 0), load(state, (scenario, pool, lane)))
                add_to(stock, (scenario, 0, lane), load(vector, (pool, 0)))
            for year in range(years):
                for source in range(inputs):
                    store(vector, (pools + source, 0), load(inflow, (source, scenario, year, lane)))
                for row in range(pools + 1):
                    gain = spread(0.0)
                    for column in range(pools + inputs):
                        gain += load(change, (row, column, 0)) * load(vector, (column, 0))
                    store(scratch, (row, 0, 0), gain)
                total = spread(0.0)
                for pool in range(pools):
                    add_to(vector, (pool, 0), load(scratch, (pool, 0, 0)))
                    total += load(vector, (pool, 0))
                add_to(stock, (scenario, year + 1, lane), total)
                add_to(emitted, (scenario, year, lane), load(scratch, (pools, 0, 0)))
            for pool in range(pools):
                store(state, (scenario, pool, lane), load(vector, (pool, 0)))


@step
def _fill_generator(rates: Floats, entry: Floats, lane: int, generator: Floats) -> None:
    """[M | entry] for a 2^-12th of a year, with one more row for the atmosphere."""
    pools, inputs = entry.shape
    for column in range(pools + inputs):
        lost = spread(0.0)
        for row in range(pools):
            rate = load(rates, (row, column, lane)) if column < pools else spread(entry[row, column - pools])
            store(generator, (row, column, 0), rate * 0.5**_SQUARINGS)
            lost -= rate
        store(generator, (pools, column, 0), lost * (0.5**_SQUARINGS if column < pools else 0.0))


@step
def _exponential_less_identity(generator: Floats, change: Floats, scratch: Floats) -> None:
    """D = exp(A) − I by Horner's rule, D ← A + A D / n, and then for twice the time, D ← 2 D + D D, again and again."""
    rows, columns = generator.shape[:2]
    change[:] = 0.0
    for turn in range(_TERMS + _SQUARINGS):
        left = generator if turn < _TERMS else change
        own, cross = (1.0, 1.0 / (_TERMS + 1 - turn)) if turn < _TERMS else (2.0, 1.0)
        for row in range(rows):
            for column in range(columns):
                product = spread(0.0)
                for inner in range(rows - 1):  # nothing leaves the atmosphere, and the inputs stay as they are
                    product += load(left, (row, inner, 0)) * load(change, (inner, column, 0))
                store(scratch, (row, column, 0), own * load(left, (row, column, 0)) + cross * product)
        for row in range(rows):
            for column in range(columns):
                store(change, (row, column, 0), load(scratch, (row, column, 0)))
