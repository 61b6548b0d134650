"""The fit of a pool to a measured stock, so that the gap between measurement and model does not become a flow."""

from typing import NamedTuple

import numpy as np

from kernels.simd.linear import ordered_sum
from uncertainty.arrays import Floats
from uncertainty.forest.defaults import POOL_DEFAULTS
from uncertainty.sampling.parameter import Parameter
from uncertainty.study.schema import Study

_ITERATIONS = 6  # the same in every draw; each leaves about a tenth of the gap


class FirstOrderPools(NamedTuple):
    """Pools that decay at one rate each, with their inflow before the projection."""

    rates: Floats  # (zone, group, draw), 1/yr
    shares: Floats  # (zone,) of the inflow
    past: Floats  # (group, 1 + year, draw), t C/yr; see `PoolInflow`

    def stocks(self, rate_factor: Floats | float = 1.0) -> Floats:
        """Return the stocks (zone, group, draw) in t C after the spin-up, with k = rate · rate_factor.

        C starts at b[0] / k, and each year gives C ← exp(−k) · C + (1 − exp(−k)) · b[year] / k.
        """
        rates = self.rates * rate_factor
        lost, mean_inflow = -np.expm1(-rates), self.past[:, 0]
        for year in range(1, self.past.shape[1]):
            mean_inflow = mean_inflow + lost * (self.past[:, year] - mean_inflow)
        return self.shares[:, None, None] * mean_inflow / rates

    def rate_factor(self, stock: Floats) -> Floats:
        """Return the factor f (group, draw) on the rates under which the spin-up ends at `stock` (group, draw).

        A stock is nearly proportional to 1 / f, so f ← f · C(f) / stock converges. `bounded_rate_factor` limits it.
        """
        factor = np.ones_like(stock)
        for _ in range(_ITERATIONS):
            factor = bounded_rate_factor(factor * ordered_sum(self.stocks(factor)), stock)
        return factor


def bounded_rate_factor(modelled: Floats, measured: Floats) -> Floats:
    """Return modelled / measured within the limits of a fitted decay rate, or 1 where either stock is 0."""
    most, both = POOL_DEFAULTS.value("most_fitted_rate_factor"), (modelled > 0) & (measured > 0)
    return np.where(both, np.clip(modelled / np.where(both, measured, 1.0), 1 / most, most), 1.0)


def sets_any(study: Study, parameters: list[Parameter]) -> bool:
    """Return whether the study states one of these parameters. What a study states is never fitted."""
    return any(parameter.name in study.parameters for parameter in parameters)
