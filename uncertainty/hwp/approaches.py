"""System boundaries: which wood enters a country's pool (Rüter 2017, section 3.2.1)."""

import functools
import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from kernels.simd.linear import ordered_sum
from uncertainty.arrays import Floats
from uncertainty.coefficients import coefficient_table
from uncertainty.errors import suggestion
from uncertainty.hwp.cases import ProductsCase
from uncertainty.hwp.defaults import PRODUCT_CONSTANTS, error_ratio
from uncertainty.hwp.domestic_origin import DomesticOrigin, ForestActivities, Marks, domestic_shares, ipcc2006_shares
from uncertainty.hwp.items import FLOWS, items, with_role
from uncertainty.hwp.lifetimes import GROUPS
from uncertainty.hwp.statistics import ActivityData
from uncertainty.sampling.distributions import Fixed
from uncertainty.sampling.parameter import SHARE, Parameter, Values
from uncertainty.study.products import ProductsSection
from uncertainty.study.values import by_year

HOME, EXPORT = "home", "export"
NEGATIVE_USE, FEEDSTOCK_EXPORTED = "negative_domestic_use_set_to_zero", "domestic_feedstock_share_set_to_zero"
CONSUMPTION = ("stock-change", "atmospheric-flow")
DOMESTIC_HARVEST = ("production-domestic-harvest", "domestic-origin", "activity-based")
PRODUCTION = ("production", "production-domestic-harvest", "production-ipcc-2006", "activity-based")


class CarbonInflows(NamedTuple):
    """Flows (year, draw) in t C/yr."""

    inflow: dict[tuple[str, str], Floats]  # by product and market; without `split_exports`, all is at home
    net_export: Floats | None  # of all wood, for the atmospheric-flow approach
    limited: dict[str, Marks]  # where the named limit was applied


@dataclass(frozen=True)
class _YearlyScores:
    """Independent standard normal numbers."""

    dimensions: int
    support: ClassVar[tuple[float, float]] = (-math.inf, math.inf)

    @property
    def point(self) -> Floats:
        return np.zeros(self.dimensions)

    def transform(self, scores: Floats) -> Floats:
        return scores

    def __str__(self) -> str:
        return f"{self.dimensions} independent standard normal scores"


@dataclass(frozen=True)
class SystemBoundary:
    """An approach applied to statistics."""

    settings: ProductsSection
    statistics: ActivityData
    reported_years: int  # the first ones; any later ones are an external projection, which has no yearly error
    carbon_factors: dict[str, float]
    activities: ForestActivities | None

    @classmethod
    def for_case(cls, case: ProductsCase, statistics: ActivityData, reported_years: int) -> "SystemBoundary":
        """Look up the carbon factors and the shares of the forest activities."""
        activities = None
        if case.settings.approach == "activity-based":
            activities = ForestActivities.for_case(case, statistics.area, statistics.years)
        return cls(case.settings, statistics, reported_years, _carbon_factors(case), activities)

    def entering(self, values: Values) -> CarbonInflows:
        """The carbon that enters each pool in the years of the statistics."""
        approach, flow = self.settings.approach, functools.partial(self._flow, values)
        nothing = np.zeros((len(self.statistics.years), len(values["activity_yearly_cv"])), dtype=bool)
        limited = {NEGATIVE_USE: nothing, FEEDSTOCK_EXPORTED: nothing}
        errors = {group: self._carbon_error(values, group) * self._yearly_error(values, group) for group in GROUPS}
        weights = errors
        if origin := self._origin(values):
            activity = self.activities.share(values) if self.activities else 1.0
            weights = {g: errors[g] * activity * (origin.paper if g == "paper" else origin.solid_wood) for g in GROUPS}
            limited[FEEDSTOCK_EXPORTED] = origin.limited
        inflow = {}
        for product, group in products_of(self.settings).items():
            weight = weights[group] * (0.0 if approach == "instantaneous-oxidation" else self.carbon_factors[product])
            used = produced = flow(product, "production")
            if "export" in _product_flows(self.settings):
                used = produced - flow(product, "export") + (flow(product, "import") if approach in CONSUMPTION else 0)
                limited[NEGATIVE_USE] = limited[NEGATIVE_USE] | (used < 0)
                used = np.maximum(used, 0.0)
            inflow[product, HOME] = used * weight
            if self.settings.split_exports and approach in PRODUCTION:
                inflow[product, EXPORT] = (produced - used) * weight
        return CarbonInflows(
            inflow, self._net_export(values, errors) if approach == "atmospheric-flow" else None, limited
        )

    def parameters(self, data_years: range) -> list[Parameter]:
        """The errors of the statistics and of the carbon factors."""
        flows = {(items()[item].group, flow): None for item, used in needs(self.settings).items() for flow in used}
        parameters = [
            error_ratio("activity_ratio", f"{group}.{flow}", shared_by=f"the {flow} of all {group}, in all years")
            for group, flow in flows
        ]
        cv, labels = Fixed(PRODUCT_CONSTANTS.value("activity_yearly_cv")), tuple(map(str, data_years))
        reference = "no source separates a yearly error from the lasting one"
        parameters.append(Parameter("activity_yearly_cv", "activity_data", cv, reference=reference, domain=SHARE))
        for group in GROUPS:
            scores, shared_by = _YearlyScores(len(labels)), f"all {group} of one year"
            name, reference = f"activity_yearly_score.{group}", "scaled by activity_yearly_cv"
            parameters.append(
                Parameter(name, "activity_data", scores, shared_by=shared_by, reference=reference, labels=labels)
            )
        parameters += [
            error_ratio("product_density_ratio", group, shared_by=f"all {group}, in all years")
            for group in dict.fromkeys(items()[item].group for item in self._counted() if items()[item].unit == "m3")
        ]
        parameters.append(error_ratio("product_carbon_fraction_ratio", shared_by="all products, in all years"))
        if self.activities:
            parameters.append(error_ratio("deforestation_odds_ratio", shared_by="all products, in all years"))
        return parameters

    def _counted(self) -> list[str]:
        """The items whose carbon is counted."""
        return list(
            needs(self.settings) if self.settings.approach == "atmospheric-flow" else products_of(self.settings)
        )

    def _flow(self, values: Values, item: str, flow: str) -> Floats:
        reported = self.statistics.series[item][FLOWS.index(flow)]
        return reported[:, None] * values[f"activity_ratio.{items()[item].group}.{flow}"]

    def _carbon_error(self, values: Values, group: str) -> Floats:
        return values["product_carbon_fraction_ratio"] * values.get(f"product_density_ratio.{group}", 1.0)

    def _yearly_error(self, values: Values, group: str) -> Floats:
        """Lognormal with a median of 1, so that a score of 0 leaves the statistics as they are."""
        scores = values[f"activity_yearly_score.{group}"][: self.reported_years]
        error = np.ones((len(self.statistics.years), scores.shape[-1]))
        error[: len(scores)] = np.exp(np.sqrt(np.log1p(values["activity_yearly_cv"] ** 2)) * scores)
        return error

    def _origin(self, values: Values) -> DomesticOrigin | None:
        flow, stated = functools.partial(self._flow, values), self.settings.recovered_paper_rate
        if self.settings.approach in DOMESTIC_HARVEST:
            return domestic_shares(flow, None if stated is None else by_year(stated, self.statistics.years))
        return ipcc2006_shares(flow) if self.settings.approach == "production-ipcc-2006" else None

    def _net_export(self, values: Values, errors: dict[str, Floats]) -> Floats:
        terms = []
        for item in self._counted():
            group = items()[item].group
            error = errors[group] if group in errors else values["product_carbon_fraction_ratio"]
            if group not in errors and items()[item].unit == "m3":
                error = self._carbon_error(values, group)
            balance = self._flow(values, item, "export") - self._flow(values, item, "import")
            terms.append(balance * self.carbon_factors[item] * error)
        return ordered_sum(terms)


def products_of(settings: ProductsSection) -> dict[str, str]:
    """The products that have a pool, each with its group."""
    stated = settings.carbon_factors
    whole = [
        name
        for name in with_role("aggregate")
        if stated == "aggregate" or (isinstance(stated, dict) and name in stated)
    ]
    parts = {name: items()[name].group for name in with_role("product") if items()[name].group not in whole}
    return dict(sorted(({name: name for name in whole} | parts).items(), key=lambda pair: GROUPS.index(pair[1])))


def needs(settings: ProductsSection) -> dict[str, tuple[str, ...]]:
    """The flows of each item that the approach reads."""
    needed = dict.fromkeys(products_of(settings), _product_flows(settings))
    if settings.approach in DOMESTIC_HARVEST:
        rate = settings.recovered_paper_rate
        ignored = rate is not None and not any(rate.values() if isinstance(rate, dict) else [rate])
        needed |= {name: FLOWS for name in with_role("feedstock") if not (ignored and name == "recovered_paper")}
    elif settings.approach == "production-ipcc-2006":
        needed |= {"industrial_roundwood": FLOWS, "chips": FLOWS[1:], "residues": FLOWS[1:]}
    elif settings.approach == "atmospheric-flow":
        needed |= dict.fromkeys(with_role("feedstock", "traded"), FLOWS[1:])
    return needed


def _product_flows(settings: ProductsSection) -> tuple[str, ...]:
    if settings.approach in CONSUMPTION:
        return FLOWS
    apart = settings.approach == "domestic-origin" or settings.split_exports
    return ("production", "export") if apart else ("production",)


def _carbon_factors(case: ProductsCase) -> dict[str, float]:
    stated, table = case.settings.carbon_factors, coefficient_table("products_carbon_factors")
    chosen = table[table.factor_set.isin([stated if isinstance(stated, str) else "kp2013", "trade"])]
    factors = dict(zip(chosen["item"], chosen["t_c_per_unit"], strict=True))
    own, known = stated if isinstance(stated, dict) else {}, needs(case.settings)
    for name, factor in own.items():
        if name not in known:
            raise case.error(f"carbon_factors.{name}", f"the study uses no such item. {suggestion(name, known)}")
        if factor > 1:
            unit = items()[name].unit
            raise case.error(f"carbon_factors.{name}", f"{factor:g} is too large for t C per {unit}. Convert it.")
    return factors | own
