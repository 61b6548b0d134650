"""One pool of wood products through the years. Amounts are t C or m³, and may be per hectare."""

from typing import NamedTuple

import numpy as np

from kernels.pools.retention import DecayCurve, fill_retention, retention_beyond
from kernels.simd.lanes import Floats, add_to, aligned_zeros, broadcast, load, store, tiles
from kernels.simd.options import kernel_in_place

_LEAST_AGES = 100  # summed one by one for a steady state, before a closed form takes over


class PoolInputs(NamedTuple):
    """The parameters of a pool other than its inflow, each (draw,)."""

    life: Floats  # mean service life in years: half-life / ln 2
    past: Floats  # the inflow, recycled wood included, in every year before the first
    returned: Floats  # the share of the outflow that enters the same pool again within the year


class ProductTrajectory(NamedTuple):
    """`stock` (year + 1, draw) at the start of each year; `outflow` (year, draw), the returned share included."""

    stock: Floats
    outflow: Floats


@kernel_in_place
def _first_order(
    inflow: Floats, pool: PoolInputs, lost: Floats, trajectory: ProductTrajectory, workspace: Floats
) -> None:
    (stock, outflow), lost_at_once, gain = trajectory, workspace[0], workspace[1]
    for lane in tiles(inflow):
        life = load(pool.life, (lane,))
        at_once = 1.0 - load(lost, (lane,)) * life
        store(lost_at_once, (lane,), at_once)
        store(gain, (lane,), 1.0 / (1.0 - load(pool.returned, (lane,)) * at_once))
        store(stock, (0, lane), load(pool.past, (lane,)) * life)
    for year in range(len(inflow)):
        for lane in tiles(inflow):
            before, at_once = load(stock, (year, lane)), load(lost_at_once, (lane,))
            old = load(lost, (lane,)) * before
            entering = (load(inflow, (year, lane)) + load(pool.returned, (lane,)) * old) * load(gain, (lane,))
            store(outflow, (year, lane), old + at_once * entering)
            store(stock, (year + 1, lane), before - old + (1.0 - at_once) * entering)


def first_order(inflow: Floats, pool: PoolInputs) -> ProductTrajectory:
    """Project a pool with first-order decay from its steady state (Rüter 2017, eqs. 11 and 22).

        C(i + 1) = e^-k C(i) + (1 - e^-k) / k · In(i),   C(0) = past / k,   k = 1 / life

    In(i) is `inflow` (year, draw), in t C or m³ a year, plus the share of the outflow that is recycled.
    """
    trajectory = _empty_trajectory(inflow)
    _first_order(inflow, pool, -np.expm1(-1 / pool.life), trajectory, np.empty((2, inflow.shape[-1])))
    return trajectory


@kernel_in_place
def _cohorts(
    inflow: Floats,
    pool: PoolInputs,
    curve: DecayCurve,
    stretch: Floats,
    beyond: Floats,
    trajectory: ProductTrajectory,
    workspace: Floats,
) -> None:
    years, ages, left, loss, leaving = len(inflow), workspace.shape[1] - 1, workspace[0], workspace[1], workspace[2]
    for lane in tiles(inflow):
        returned, past = load(pool.returned, (lane,)), load(pool.past, (lane,))
        stock = broadcast(0.0)
        for year in range(years):
            if year == 0 or stretch[year] != stretch[year - 1]:
                needed = years - year + 1 if year else ages + 1
                fill_retention(left[:needed], curve, load(pool.life, (lane,)) * stretch[year])
                for age in range(years - year):
                    store(loss, (age, 0), load(left, (age, 0)) - load(left, (age + 1, 0)))
            if year == 0:
                residence = load(beyond, (lane,))
                for age in range(ages, 0, -1):
                    residence += load(left, (age, 0))
                stock = past * residence
                store(trajectory.stock, (0, lane), stock)
                for later in range(years):
                    store(leaving, (later, 0), past * load(left, (later + 1, 0)))
            entering = load(inflow, (year, lane)) + returned * load(leaving, (year, 0))
            entering /= 1.0 - returned * load(loss, (0, 0))
            for age in range(years - year):
                add_to(leaving, (year + age, 0), entering * load(loss, (age, 0)))
            stock += entering - load(leaving, (year, 0))
            store(trajectory.outflow, (year, lane), load(leaving, (year, 0)))
            store(trajectory.stock, (year + 1, lane), stock)


def cohorts(inflow: Floats, pool: PoolInputs, curve: DecayCurve, stretch: Floats) -> ProductTrajectory:
    """C(i + 1) = Σ In(t) · R(i + 1 - t) over all t ≤ i, for any curve R (Rüter 2017, A-5 and A-6).

    The inflow of year t keeps the service life `life · stretch[t]` for ever; earlier years have the first one.
    """
    trajectory, ages = _empty_trajectory(inflow), max(len(inflow), _LEAST_AGES)
    beyond = retention_beyond(curve, pool.life * stretch[0], ages)
    _cohorts(inflow, pool, curve, stretch, beyond, trajectory, aligned_zeros((3, ages + 1), np.float64))
    return trajectory


def _empty_trajectory(inflow: Floats) -> ProductTrajectory:
    """Allocate both arrays in one piece: glibc would return two freed halves, and each call would fault them in."""
    rows = np.empty((2 * len(inflow) + 1, inflow.shape[-1]))
    return ProductTrajectory(rows[: len(inflow) + 1], rows[len(inflow) + 1 :])
