"""Twins of the kernels for tree biomass, diameter classes, linear pools and the matrix product."""

import numpy as np
from scipy import linalg, sparse, special

from kernels.biomass import TreeGroupArrays
from kernels.matrix.projection import FluxCoefficients, Transitions
from kernels.simd.lanes import Floats

_TREES_AT_ONCE = 256


def relative_totals(tree_groups: TreeGroupArrays, deviations: Floats, totals: int) -> Floats:
    """1 + Σ share · (exp(slopes · deviations) − 1), a cache's worth of trees at a time."""
    slopes = sparse.csr_array(
        (tree_groups.slope, tree_groups.deviation, tree_groups.first_term),
        shape=(len(tree_groups.total), len(deviations)),
    )
    dense, shares = slopes.toarray(), np.eye(totals)[:, tree_groups.total] * tree_groups.share
    ratio, batch = np.ones((totals, deviations.shape[-1])), np.empty((_TREES_AT_ONCE, deviations.shape[-1]))
    for first in range(0, len(dense), _TREES_AT_ONCE):
        trees = slice(first, first + _TREES_AT_ONCE)
        exponents = np.matmul(dense[trees], deviations, out=batch[: len(dense[trees])])
        ratio += shares[:, trees] @ np.exp(exponents, out=exponents)
    return ratio - shares.sum(axis=1)[:, None]


def project_classes(
    stems: Floats,
    rates: Transitions,
    basal_area: Floats,
    fluxes: FluxCoefficients,
    factors: Floats,
    shape: tuple[int, int],
) -> Floats:
    """The flows (flow, year, draw) of one scenario; `shape` is (flows, years)."""
    flows = np.empty((*shape, stems.shape[-1]))
    fill_flows(stems, rates, basal_area, fluxes, factors, flows)
    return flows


def fill_flows(
    stems: Floats, rates: Transitions, basal_area: Floats, fluxes: FluxCoefficients, factors: Floats, flows: Floats
) -> None:
    """The same into `flows`. The fluxes of a group that count the same stems are one matrix product."""
    groups, _, draws = stems.shape
    key = np.repeat(np.arange(groups), np.diff(fluxes.first)) * 4 + fluxes.stems
    order = np.argsort(key, kind="stable")
    ends, per_stem = np.searchsorted(key[order], np.arange(4 * groups + 1)), fluxes.per_stem[order]
    batches = [(*divmod(number, 4), slice(*ends[number : number + 2])) for number in np.unique(key)]
    gather = sparse.csr_array(np.eye(len(flows))[:, fluxes.flow[order]])
    scales, sums = factors[fluxes.factor[order]], np.empty((len(key), draws))
    stems, (removed, died, arrived, alive) = stems.copy(), np.empty((4, *stems.shape))
    cap, uncrowded, gained = rates.basal_area_cap, rates.uncrowded_basal_area, np.zeros(draws)
    for year in range(flows.shape[1]):
        occupied = (basal_area @ stems).sum(axis=0)
        crowding = np.clip((occupied - uncrowded) / (cap - uncrowded), 0, 1)
        on_growth, on_mortality, on_ingrowth, on_removal = yearly_factors(rates, occupied, year)
        np.multiply(stems, np.minimum(rates.removal * on_removal, 1), out=removed)
        np.subtract(stems, removed, out=died)
        np.multiply(died, np.maximum(1 - rates.mortality * on_mortality, 0), out=alive)
        alive *= 1 - np.maximum(crowding**2 * gained, occupied - cap) / occupied
        died -= alive
        arrived[:, 0] = rates.ingrowth * on_ingrowth * np.maximum(1 - occupied / rates.ingrowth_limit, 0)
        np.multiply(alive[:, :-1], np.minimum(rates.growth[:, :-1] * on_growth, 1), out=arrived[:, 1:])
        for own, amount, rows in batches:
            np.matmul(per_stem[rows], (stems, removed, died, arrived)[amount][own], out=sums[rows])
        sums *= scales
        flows[:, year] = gather @ sums
        gained = (np.diff(basal_area, prepend=0) @ arrived).sum(axis=0)
        np.add(alive, arrived, out=stems)
        stems[:, :-1] -= arrived[:, 1:]


def yearly_factors(rates: Transitions, occupied: Floats, year: int) -> Floats:
    """The factors (rate, ..., draw) on growth, mortality, ingrowth and removal; `rates` may have a leading axis."""
    density = (occupied + rates.density_offset) / (rates.reference_basal_area + rates.density_offset)
    factors = rates.decade_factors[..., min(year // 10, rates.decade_factors.shape[-3] - 1), :, :].copy()
    factors[..., :3, :] *= density[..., None, :] ** rates.density_response
    return np.moveaxis(factors, -2, 0)


def step_pools(
    rates: Floats, entry: Floats, inflow: Floats, state: Floats, final_state: Floats | None = None
) -> tuple[Floats, Floats]:
    """The stock (scenario, year + 1, draw) and the emissions, which are what the balance leaves."""
    (pools, inputs), draws = entry.shape, rates.shape[-1]
    generator = np.zeros((draws, pools + inputs, pools + inputs))
    generator[:, :pools, :pools], generator[:, :pools, pools:] = rates.transpose(2, 0, 1), entry
    if pools == 1:  # SciPy takes the matrices one by one
        propagator = np.concatenate([np.exp(rates), entry[..., None] * special.exprel(rates)], axis=1)
    else:
        propagator = np.ascontiguousarray(linalg.expm(generator)[:, :pools].transpose(1, 2, 0))
    stock = [state.sum(axis=1)]
    for year in range(inflow.shape[2]):
        state = np.einsum(
            "ijd,sjd->sid", propagator, np.concatenate([state, inflow[:, :, year].swapaxes(0, 1)], axis=1)
        )
        stock.append(state.sum(axis=1))
    if final_state is not None:
        final_state[:] = state
    stocks = np.stack(stock, axis=1)
    return stocks, np.tensordot(entry.sum(axis=0), inflow, 1) - np.diff(stocks, axis=1)
