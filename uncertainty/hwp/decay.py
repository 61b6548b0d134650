"""The decay of one HWP pool: first-order decay by default, or another retention curve. The kernels do the sums."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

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
    """One HWP pool with its lifetime and its form of decay."""

    lifetime: Lifetime
    curve: retention.DecayCurve
    lifetime_factor: Floats  # (year,): the factor on the lifetime of each year's inflow

    @classmethod
    def for_case(cls, case: ProductsCase, lifetime: Lifetime, years: range, *, adjusted: bool = True) -> "DecayingPool":
        """Build the pool for these years. If `adjusted`, the setting `half_life_factor` applies."""
        lifetime_factor = by_year(case.settings.half_life_factor if adjusted else 1.0, years)
        return cls(lifetime, decay_curve(case.settings.decay, lifetime.gamma_shape), lifetime_factor)

    def run(
        self,
        values: Values,
        inflow: Floats,
        *,
        past: Floats | None = None,
        recent: Floats | None = None,
        opening: Floats | None = None,
        recycled_share: Floats | None = None,
    ) -> ProductTrajectory:
        """Return the stock C (year + 1, draw) in t C and the outflow under the `inflow` In (year, draw) in t C/yr.

        First-order decay, with k = ln 2 / half-life (Rüter 2017, eq. 11):

            C(i + 1) = exp(-k) · C(i) + (1 - exp(-k)) / k · In(i)

        Other forms, and half-lives that change over time, sum the cohorts with the share R that remains at each age
        (A-5, A-6):

            C(i + 1) = sum over t ≤ i of In(t) · R(i + 1 - t)

        The pool starts in the steady state of a `past` inflow (draw,), recycled wood included, or from an `opening`
        stock (draw,). The age of an opening stock is unknown, so it has first-order decay whatever the form (Klein &
        Schulz 2012, section 4.2.3). The `recycled_share` (draw,) of the outflow enters the pool again. The draws are
        padded to whole tiles. A `recent` inflow (year, draw), recycled wood included, enters between that steady state
        and the first year.
        """
        service_life_years = self.lifetime.service_life_years(values)
        zeros = np.zeros_like(service_life_years)
        recycled_share = zeros if recycled_share is None else recycled_share
        old = None
        if opening is not None:
            first_service_life = service_life_years * self.lifetime_factor[0]
            old = first_order(
                np.zeros_like(inflow), PoolInputs(first_service_life, opening / first_service_life, zeros)
            )
        elif recent is not None:
            inherited = np.concatenate([recent, np.zeros_like(inflow)])
            stock, outflow = self.as_in_the_past(len(inherited)).run(values, inherited, past=past)
            old = ProductTrajectory(stock[len(recent) :], outflow[len(recent) :])
        if old is not None:
            new = self.run(values, inflow + recycled_share * old.outflow, recycled_share=recycled_share)
            return ProductTrajectory(old.stock + new.stock, old.outflow + new.outflow)
        past = zeros if past is None else past
        if self.curve.form == retention.EXPONENTIAL and (self.lifetime_factor == self.lifetime_factor[0]).all():
            return first_order(
                padded(inflow), PoolInputs(service_life_years * self.lifetime_factor[0], past, recycled_share)
            )
        if self.curve.form == retention.GAMMA:
            service_life_years = service_life_years * self.lifetime.gamma_mean_ratio
        return cohorts(
            padded(inflow), PoolInputs(service_life_years, past, recycled_share), self.curve, self.lifetime_factor
        )

    def as_in_the_past(self, years: int) -> "DecayingPool":
        """Return this pool for so many years, all with the lifetime of the first year."""
        return replace(self, lifetime_factor=np.full(years, self.lifetime_factor[0]))

    def equivalent_past(self, values: Values, stock: Floats) -> Floats | None:
        """Return the inflow k · stock (draw,) whose steady state is `stock`, if decay does not depend on age."""
        if self.curve.form != retention.EXPONENTIAL:
            return None
        return stock / (self.lifetime.service_life_years(values) * self.lifetime_factor[0])


def decay_curve(decay: Decay, gamma_shape: float) -> retention.DecayCurve:
    """Return a form of decay as the retention curve that the kernels take."""
    if decay == "gamma":
        return retention.gamma_curve(gamma_shape)
    if decay == "logistic":
        constants = [PRODUCT_CONSTANTS.value(f"logistic_{name}") for name in ("height", "delay", "steepness")]
        return retention.DecayCurve(retention.LOGISTIC, np.array(constants))
    return retention.DecayCurve(_FORMS[decay], np.empty(0))


def given_stocks(case: ProductsCase, groups: Sequence[str]) -> dict[str, float]:
    """Return the setting `initial_stock_t_c`, after checking that it names exactly these groups."""
    given = case.settings.initial_stock_t_c
    for name in given:
        if name not in groups:
            raise case.error(f"initial_stock_t_c.{name}", f"there is no such pool. {suggestion(name, groups)}")
    if missing := [group for group in groups if group not in given]:
        raise case.error("initial_stock_t_c", f"the stock of {', '.join(missing)} is missing. Add it, even if it is 0.")
    return given
