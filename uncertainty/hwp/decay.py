"""A pool's lifetime, decay form and inherited stock, handed to the kernels."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kernels.pools import retention
from kernels.pools.product_pool import PoolInputs, ProductTrajectory, cohorts, first_order
from kernels.simd.lanes import padded
from uncertainty.arrays import Floats
from uncertainty.errors import suggestion
from uncertainty.hwp.cases import ProductsCase
from uncertainty.hwp.defaults import PRODUCT_CONSTANTS
from uncertainty.hwp.lifetimes import Lifetime
from uncertainty.sampling.parameter import Values
from uncertainty.study.products import Decay
from uncertainty.study.values import by_year

_FORMS = {"exponential": retention.EXPONENTIAL, "linear": retention.LINEAR, "cohort": retention.COHORT}


@dataclass(frozen=True)
class DecayingPool:
    """One pool, ready for any draws."""

    lifetime: Lifetime
    curve: retention.DecayCurve
    stretch: Floats  # (year,): the factor on the lifetime of each year's inflow

    @classmethod
    def for_case(cls, case: ProductsCase, lifetime: Lifetime, years: range, *, adjusted: bool = True) -> "DecayingPool":
        """The pool in these years; `adjusted` applies `half_life_factor`."""
        stretch = by_year(case.settings.half_life_factor if adjusted else 1.0, years)
        return cls(lifetime, decay_curve(case.settings.decay, lifetime.gamma_shape), stretch)

    def run(
        self,
        values: Values,
        inflow: Floats,
        *,
        past: Floats | None = None,
        opening: Floats | None = None,
        returned: Floats | None = None,
    ) -> ProductTrajectory:
        """The pool's course under `inflow` (year, draw), with the draws padded to whole tiles.

        It inherits the steady state of a `past` inflow (recycled wood included), or an `opening` stock. The age of
        that is unknown, so it decays exponentially whatever the form (Klein & Schulz 2012). The share `returned`
        of the outflow enters again.
        """
        life = self.lifetime.life(values)
        nothing = np.zeros_like(life)
        returned = nothing if returned is None else returned
        if opening is not None:
            first_life = life * self.stretch[0]
            old = first_order(np.zeros_like(inflow), PoolInputs(first_life, opening / first_life, nothing))
            new = self.run(values, inflow + returned * old.outflow, returned=returned)
            return ProductTrajectory(old.stock + new.stock, old.outflow + new.outflow)
        past = nothing if past is None else past
        if self.curve.form == retention.EXPONENTIAL and (self.stretch == self.stretch[0]).all():
            return first_order(padded(inflow), PoolInputs(life * self.stretch[0], past, returned))
        if self.curve.form == retention.GAMMA:
            life = life * self.lifetime.gamma_stretch
        return cohorts(padded(inflow), PoolInputs(life, past, returned), self.curve, self.stretch)


def decay_curve(decay: Decay, gamma_shape: float) -> retention.DecayCurve:
    """The kernels' description of a decay form."""
    if decay == "gamma":
        return retention.gamma_curve(gamma_shape)
    if decay == "logistic":
        constants = [PRODUCT_CONSTANTS.value(f"logistic_{name}") for name in ("height", "delay", "steepness")]
        return retention.DecayCurve(retention.LOGISTIC, np.array(constants))
    return retention.DecayCurve(_FORMS[decay], np.empty(0))


def given_stocks(case: ProductsCase, groups: Sequence[str]) -> dict[str, float]:
    """`initial_stock_t_c`, which must name every group."""
    given = case.settings.initial_stock_t_c
    for name in given:
        if name not in groups:
            raise case.error(f"initial_stock_t_c.{name}", f"there is no such pool. {suggestion(name, groups)}")
    if missing := [group for group in groups if group not in given]:
        raise case.error("initial_stock_t_c", f"the stock of {', '.join(missing)} is missing. Add it, even if it is 0.")
    return given
