"""Random inputs of any size for the forest's kernels, and each kernel called as its twin is."""

import numpy as np

from kernels import biomass, matrix, pools
from kernels.lanes import Floats


def tree_kinds(random: np.random.Generator, trees: int, totals: int, shifts: int, terms: int) -> biomass.TreeKinds:
    """Trees with `terms` slopes each."""
    total, shift = np.sort(random.integers(totals, size=trees)), random.integers(shifts, size=trees * terms)
    return biomass.TreeKinds(
        total, random.random(trees), np.arange(trees + 1) * terms, shift, random.uniform(0, 3, trees * terms)
    )


def relative_totals(kinds: biomass.TreeKinds, shifts: Floats, totals: int) -> Floats:
    """The kernel's ratios."""
    ratio = np.ones((totals, shifts.shape[-1]))
    biomass.relative_totals(kinds, shifts, ratio)
    return ratio


def class_model(
    random: np.random.Generator, shape: tuple[int, int, int], flows: int, routes_per_group: int
) -> tuple[Floats, matrix.Transitions, Floats, matrix.Routes, Floats]:
    """A forest of (group, class, draw) that reaches its cap in some draws."""
    groups, classes, draws = shape
    stems, basal_area = random.uniform(0, 1500 / (groups * classes), shape), np.linspace(0.01, 0.08, classes)
    growth = random.uniform(0, 0.2, shape)
    growth[:, -1] = 0
    ingrowth, cap = random.uniform(0, 30, (groups, draws)), random.uniform(20, 60, draws)
    rates = matrix.Transitions(
        random.uniform(0, 0.03, shape), random.uniform(0, 0.01, shape), growth, ingrowth, cap, 0.6 * cap
    )
    count = groups * routes_per_group
    routes = matrix.Routes(
        np.arange(groups + 1) * routes_per_group,
        random.integers(4, size=count),
        random.random((count, classes)),
        random.integers(groups, size=count),
        random.integers(flows, size=count),
    )
    return stems, rates, basal_area, routes, random.uniform(0.8, 1.2, (groups, draws))


def project_classes(
    stems: Floats,
    rates: matrix.Transitions,
    basal_area: Floats,
    routes: matrix.Routes,
    factors: Floats,
    shape: tuple[int, int],
) -> Floats:
    """The kernel's flows of one scenario."""
    flows = np.empty((shape[0], 1, shape[1], stems.shape[-1]))
    matrix.project_classes(stems, rates, basal_area, routes, factors, flows, 0)
    return flows[:, 0]


def linear_pools(
    random: np.random.Generator, count: int, shape: tuple[int, int, int, int]
) -> tuple[Floats, Floats, Floats, Floats]:
    """`count` pools with rates from 0.001 to 10 a year, under an inflow (input, scenario, year, draw)."""
    inputs, scenarios, _, draws = shape
    passed = random.random((count, count, draws)) / count * (1 - np.eye(count))[..., None]
    rates = (passed - np.eye(count)[..., None]) * 10 ** random.uniform(-3, 1, (count, draws))
    return rates, random.random((count, inputs)), random.random(shape), random.uniform(0, 50, (scenarios, count, draws))


def step_pools(rates: Floats, entry: Floats, inflow: Floats, state: Floats) -> tuple[Floats, Floats]:
    """The kernel's stock and emissions."""
    scenarios, years, draws = inflow.shape[1:]
    stock, emitted = np.zeros((scenarios, years + 1, draws)), np.zeros((scenarios, years, draws))
    pools.step_pools(rates, entry, inflow, state.copy(), stock, emitted)
    return stock, emitted
