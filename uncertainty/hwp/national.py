"""A country's pools of wood products in one case, from the first inherited wood to the last projected year."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kernels.simd.linear import ordered_sum
from uncertainty.arrays import Floats
from uncertainty.hwp.approaches import (
    EXPORT,
    FEEDSTOCK_EXPORTED,
    HOME,
    NEGATIVE_USE,
    PRODUCTION,
    SystemBoundary,
    products_of,
)
from uncertainty.hwp.arithmetic import averaged, quotient
from uncertainty.hwp.cases import ProductsCase
from uncertainty.hwp.decay import DecayingPool, given_stocks
from uncertainty.hwp.defaults import PRODUCT_CONSTANTS, error_ratio
from uncertainty.hwp.extrapolation import compounded
from uncertainty.hwp.lifetimes import GROUPS, Lifetime, lifetime_parameters, lifetimes
from uncertainty.hwp.timeline import Timeline
from uncertainty.sampling.distributions import Fixed
from uncertainty.sampling.parameter import Parameter, Values
from uncertainty.units import CO2_PER_CARBON

UNDEFINED_GROWTH = "undefined_growth_rate_set_to_zero"
LIMITS = (NEGATIVE_USE, FEEDSTOCK_EXPORTED, UNDEFINED_GROWTH)
GROWTH_SHIFT = "projection_growth_shift"


class Compartment(NamedTuple):
    """Products that can share a pool: they last equally long, and nothing tells them apart in the results."""

    label: str  # the group, or the product if `detail` asks for it
    market: str
    lifetime: Lifetime
    product: str  # only where each product is extended by its own rate


class ProductBalance(NamedTuple):
    """The results of one case."""

    stocks: dict[Compartment, Floats]  # (year + 1, draw), t C at the start of each year
    net_export: Floats | None  # (year, draw), t C/yr
    limited: dict[str, Floats]  # (draw,): 1 where the named limit was applied

    def truncated(self) -> Floats:
        """(limit, draw), in the order of `LIMITS`."""
        return np.stack([self.limited[limit] for limit in LIMITS])

    def totals(self) -> tuple[Floats, Floats]:
        """The stock, and the net emission -44/12 (dC + net export) (Rüter 2017, A-1 and eq. 16)."""
        stock = ordered_sum(self.stocks.values())
        emission = net_emission(stock)
        return stock[:-1], emission if self.net_export is None else emission - CO2_PER_CARBON * self.net_export


@dataclass(frozen=True)
class NationalPools:
    """All that one case needs for any draws."""

    case: ProductsCase
    timeline: Timeline
    boundary: SystemBoundary
    members: dict[Compartment, list[str]]
    pools: dict[Compartment, DecayingPool]
    course: Floats  # (projected year, 1): a factor on the inflow for the harvest and a fan's departure

    @classmethod
    def for_case(
        cls, case: ProductsCase, timeline: Timeline, boundary: SystemBoundary, course: Floats
    ) -> "NationalPools":
        """Sort the products into pools."""
        settings, products = case.settings, products_of(case.settings)
        markets = {HOME: lifetimes(case, products)}
        if settings.split_exports and settings.approach in PRODUCTION:
            markets[EXPORT] = lifetimes(case, products, key="export_half_lives")
        apart = any(rule and rule.by_product for rule in (timeline.history, timeline.projection))
        members: dict[Compartment, list[str]] = {}
        for market, used in markets.items():
            for product, group in products.items():
                label = product if settings.detail == "item" else group
                members.setdefault(Compartment(label, market, used[product], product * apart), []).append(product)
        pools = {
            part: DecayingPool.for_case(case, part.lifetime, timeline.years, adjusted=part.market == HOME)
            for part in members
        }
        if settings.initial_stock == "given":
            given_stocks(case, GROUPS)
        return cls(case, timeline, boundary, members, pools, course[:, None])

    def parameters(self, data_years: range) -> list[Parameter]:
        """Its uncertain inputs; the yearly errors cover all `data_years`, so that cases share them."""
        parameters = self.boundary.parameters(data_years)
        parameters += lifetime_parameters(self.case, [part.lifetime for part in self.pools])
        parameters.append(error_ratio("initial_stock_ratio", shared_by="all wood from before the statistics in use"))
        if len(self.course):
            reference = "a projection is a scenario; give this a spread to put its growth rate into the band"
            shift = Parameter(GROWTH_SHIFT, "products", Fixed(0.0), "1/yr", reference=reference, domain=(-0.25, 0.25))
            parameters.append(shift)
        return parameters

    def balance(self, values: Values, first_year: int, harvest: Floats | None = None) -> ProductBalance:
        """The results from `first_year` on. `harvest` (projected year, draw) is a further factor on the inflow."""
        entering, timeline = self.boundary.entering(values), self.timeline
        pools = [
            ordered_sum(entering.inflow[name, part.market] for name in names) for part, names in self.members.items()
        ]
        trade = [] if entering.net_export is None else [entering.net_export]
        series, undefined = self._extended(values, pools, trade, harvest)
        start = 0 if timeline.history else timeline.years[0] - timeline.data_years[0]
        inflow = dict(zip(self.pools, series, strict=False))
        inherited = self._inherited(
            values, {part: flow[start : len(timeline.data_years)] for part, flow in inflow.items()}
        )
        running, skipped = slice(start, start + len(timeline.years)), first_year - timeline.years[0]
        stocks = {
            part: pool.run(values, inflow[part][running], **inherited.get(part, {})).stock[skipped:]
            for part, pool in self.pools.items()
        }
        net_export = series[-1][running][skipped:] if trade else None
        used = slice(start, timeline.years.stop - timeline.data_years[0])
        limited = {name: np.where(where[used].any(axis=0), 1.0, 0.0) for name, where in entering.limited.items()}
        return ProductBalance(stocks, net_export, limited | {UNDEFINED_GROWTH: undefined})

    def _extended(
        self, values: Values, pools: list[Floats], trade: list[Floats], harvest: Floats | None
    ) -> tuple[list[Floats], Floats]:
        """Each series with its history and its projection."""
        history, projection, known = self.timeline.history, self.timeline.projection, len(self.timeline.data_years)
        pieces = [[flow[:known]] for flow in pools + trade]
        undefined = np.zeros(pools[0].shape[-1])
        if history:
            earlier, undefined = history.continued(
                [flow[:known][::-1] for flow in pools], [flow[:known][::-1] for flow in trade]
            )
            for piece, flow in zip(pieces, earlier, strict=True):
                piece.insert(0, flow[::-1] * values["initial_stock_ratio"])
        if len(self.course):
            later = [flow[known:] for flow in pools + trade]
            if projection:
                later, undefined_later = projection.continued(pools, trade)
                undefined = np.maximum(undefined, undefined_later)
            factor = self.course * compounded(1 + values[GROWTH_SHIFT], len(self.course))
            factor = factor if harvest is None else factor * harvest
            for piece, flow in zip(pieces, later, strict=True):
                piece.append(flow * factor)
        return [np.concatenate(piece) for piece in pieces], undefined

    def _inherited(self, values: Values, inflow: dict[Compartment, Floats]) -> dict[Compartment, dict[str, Floats]]:
        """The steady state of the first years' mean inflow (eq. 22), or given stocks shared out by that inflow."""
        settings, error = self.case.settings, values["initial_stock_ratio"]
        if settings.initial_stock not in ("steady-state", "given") or settings.approach == "instantaneous-oxidation":
            return {}
        first = {
            part: averaged(flow[: int(PRODUCT_CONSTANTS.value("steady_state_years"))]) for part, flow in inflow.items()
        }
        if settings.initial_stock == "steady-state":
            return {part: {"past": flow * error} for part, flow in first.items()}
        inherited = {}
        for part, flow in first.items():
            siblings = [other for key, other in first.items() if key.lifetime.group == part.lifetime.group]
            whole = ordered_sum(siblings)
            share = np.where(whole > 0, quotient(flow, whole), 1 / len(siblings))
            inherited[part] = {"opening": settings.initial_stock_t_c[part.lifetime.group] * share * error}
        return inherited


def net_emission(stock: Floats) -> Floats:
    """t CO2/yr from stocks (..., year + 1, draw) in t C; a growing stock is a sink, and negative."""
    emission = stock[..., :-1, :] - stock[..., 1:, :]
    emission *= CO2_PER_CARBON
    return emission
