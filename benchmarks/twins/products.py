"""The kernels of the wood products in plain NumPy."""

import numpy as np
from scipy import special

from kernels.pools.product_pool import PoolInputs, ProductTrajectory
from kernels.pools.retention import COHORT, EXPONENTIAL, LINEAR, LOGISTIC, DecayCurve, retention_beyond
from kernels.simd.lanes import Floats


def allocate(wood: Floats, shares: Floats) -> Floats:
    """Twin of `kernels.pools.allocation.allocate`."""
    return np.einsum("syd,sud->uyd", wood, shares)


def first_order(inflow: Floats, pool: PoolInputs) -> ProductTrajectory:
    """Twin of `kernels.pools.product_pool.first_order`."""
    kept = np.exp(-1 / pool.life)
    arrived = (1 - kept) * pool.life
    lost, lost_at_once, gain = 1 - kept, 1 - arrived, 1 / (1 - pool.returned * (1 - arrived))
    stock, outflow = np.empty((len(inflow) + 1, len(kept))), np.empty_like(inflow)
    stock[0] = pool.past * pool.life
    for year, fresh in enumerate(inflow):
        old = lost * stock[year]
        entering = (fresh + pool.returned * old) * gain
        outflow[year] = old + lost_at_once * entering
        stock[year + 1] = kept * stock[year] + arrived * entering
    return ProductTrajectory(stock, outflow)


def retention(curve: DecayCurve, life: Floats, ages: int) -> Floats:
    """R (age, draw) for the ages 0 to `ages`."""
    age = np.arange(1, ages + 1)[:, None]
    if curve.form == EXPONENTIAL:
        left = (1 - np.exp(-1 / life)) * life * np.exp(-(age - 1) / life)
    elif curve.form == LOGISTIC:
        height, delay, steepness = curve.constants
        left = height - height / (1 + delay * np.exp(-steepness * age / life))
    elif curve.form == LINEAR:
        left = np.maximum(1 - age / life, 0)
    elif curve.form == COHORT:
        left = 1.0 * (age <= life)
    else:
        left = special.gammaincc(curve.constants[0], curve.constants[0] * (age - 0.5) / life)
    return np.vstack([np.ones_like(life), left])


def cohorts(inflow: Floats, pool: PoolInputs, curve: DecayCurve, stretch: Floats) -> ProductTrajectory:
    """Twin of `kernels.pools.product_pool.cohorts`."""
    years = len(inflow)
    ages, life = max(years, 100), pool.life * stretch[0]
    left = retention(curve, life, ages)
    opening = pool.past * (left[1:].sum(axis=0) + retention_beyond(curve, life, ages))
    outflow, entering, loss = pool.past * left[1 : years + 1], np.empty_like(inflow), -np.diff(left, axis=0)
    for year in range(years):
        if year and stretch[year] != stretch[year - 1]:
            loss = -np.diff(retention(curve, pool.life * stretch[year], years - year), axis=0)
        entering[year] = (inflow[year] + pool.returned * outflow[year]) / (1 - pool.returned * loss[0])
        outflow[year:] += entering[year] * loss[: years - year]
    return ProductTrajectory(np.vstack([opening, opening + np.cumsum(entering - outflow, axis=0)]), outflow)
