"""Twins of the kernels for tree biomass, diameter classes, linear pools and the matrix product."""

import numpy as np
from scipy import linalg, sparse

from kernels.biomass import TreeKinds
from kernels.lanes import Floats
from kernels.matrix import Routes, Transitions

_TREES_AT_ONCE = 256


def relative_totals(kinds: TreeKinds, shifts: Floats, totals: int) -> Floats:
    """1 + Σ share · (exp(slopes · shifts) − 1), a cache's worth of trees at a time."""
    slopes = sparse.csr_array((kinds.slope, kinds.shift, kinds.first_term), shape=(len(kinds.total), len(shifts)))
    dense, shares = slopes.toarray(), np.eye(totals)[:, kinds.total] * kinds.share
    ratio, batch = np.ones((totals, shifts.shape[-1])), np.empty((_TREES_AT_ONCE, shifts.shape[-1]))
    for first in range(0, len(dense), _TREES_AT_ONCE):
        trees = slice(first, first + _TREES_AT_ONCE)
        exponents = np.matmul(dense[trees], shifts, out=batch[: len(dense[trees])])
        ratio += shares[:, trees] @ np.exp(exponents, out=exponents)
    return ratio - shares.sum(axis=1)[:, None]


def project_classes(
    stems: Floats, rates: Transitions, basal_area: Floats, routes: Routes, factors: Floats, shape: tuple[int, int]
) -> Floats:
    """The flows (flow, year, draw) of one scenario; `shape` is (flows, years)."""
    groups, classes, draws = stems.shape
    group = np.repeat(np.arange(groups), np.diff(routes.first))
    batches = [
        (own, amount, np.flatnonzero((group == own) & (routes.stems == amount)))
        for own in range(groups)
        for amount in range(4)
    ]
    gather, scales = np.eye(shape[0])[:, routes.flow], factors[routes.factor]
    flows, sums = np.empty((*shape, draws)), np.empty((len(group), draws))
    cap, gained = rates.basal_area_cap, np.zeros(draws)
    for year in range(shape[1]):
        occupied = basal_area @ stems.sum(axis=0)
        removed = stems * rates.removal
        crowding = np.clip((occupied - rates.uncrowded_basal_area) / (cap - rates.uncrowded_basal_area), 0, 1)
        alive = (
            (stems - removed)
            * (1 - rates.mortality)
            * (1 - np.maximum(crowding**2 * gained, occupied - cap) / occupied)
        )
        leaving = alive * rates.growth
        recruits = rates.ingrowth * np.maximum(1 - occupied / cap, 0)
        arrived = np.concatenate([recruits[:, None], leaving[:, : classes - 1]], axis=1)
        amounts = (stems, removed, stems - removed - alive, arrived)
        for own, amount, rows in batches:
            sums[rows] = routes.per_stem[rows] @ amounts[amount][own]
        flows[:, year] = gather @ (sums * scales)
        moved = arrived - leaving
        stems, gained = alive + moved, basal_area @ moved.sum(axis=0)
    return flows


def step_pools(rates: Floats, entry: Floats, inflow: Floats, state: Floats) -> tuple[Floats, Floats]:
    """The stock (scenario, year + 1, draw) and the emissions, which are what the balance leaves."""
    (pools, inputs), draws = entry.shape, rates.shape[-1]
    generator = np.zeros((draws, pools + inputs, pools + inputs))
    generator[:, :pools, :pools], generator[:, :pools, pools:] = rates.transpose(2, 0, 1), entry
    propagator = np.ascontiguousarray(linalg.expm(generator)[:, :pools].transpose(1, 2, 0))
    stock = [state.sum(axis=1)]
    for year in range(inflow.shape[2]):
        state = np.einsum(
            "ijd,sjd->sid", propagator, np.concatenate([state, inflow[:, :, year].swapaxes(0, 1)], axis=1)
        )
        stock.append(state.sum(axis=1))
    stocks = np.stack(stock, axis=1)
    return stocks, np.tensordot(entry.sum(axis=0), inflow, 1) - np.diff(stocks, axis=1)
