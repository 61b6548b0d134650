"""The product chain of a forest study: harvest to uses, through the pools, and into the air."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from kernels.pools.allocation import allocate
from kernels.simd.lanes import padded
from kernels.simd.linear import ordered_sum
from uncertainty.arrays import Floats, Labels
from uncertainty.core.choice import WeightedChoice
from uncertainty.core.model import ModelInfo, Output
from uncertainty.hwp.allocation import ENERGY, RESIDUES, AllocationKey, allocation_key, stream_weights
from uncertainty.hwp.allocation import HarvestClasses as HarvestClasses
from uncertainty.hwp.cascade import Cascade
from uncertainty.hwp.cases import ProductsCase, method_choice, stacked, study_cases
from uncertainty.hwp.country import Country
from uncertainty.hwp.decay import given_stocks
from uncertainty.hwp.defaults import error_ratio
from uncertainty.hwp.description import describe, stated_changes
from uncertainty.hwp.joined_series import JoinedSeries, joined_outputs
from uncertainty.hwp.lifetimes import lifetime_parameters, stated_half_lives
from uncertainty.hwp.substitution import KINDS, Substitution, substitution_parameters
from uncertainty.hwp.validation import check_unused_keys
from uncertainty.sampling.parameter import Parameter, Values
from uncertainty.study.products import ProductsSection
from uncertainty.study.schema import Study


class ChainResult(NamedTuple):
    """Each array is (scenario, year, draw), and per hectare if the harvest is."""

    stock: Floats  # t C at the start of each year and the end of the last
    emitted: Floats  # t C/yr burnt or decayed
    substitution: Floats  # t CO2/yr avoided
    details: dict[str, Floats]  # as `ProductChain.outputs` describes them


class HarvestedWood(NamedTuple):
    """One scenario's stem wood."""

    carbon: Floats  # (stream, year, draw), t C/yr
    volume: Floats  # (stream, year, draw), m³/yr over bark
    reference: Floats  # (stream, draw), t C/yr in the first year under unchanged harvest


@dataclass(frozen=True)
class _Route:
    """The chain in one case."""

    case: ProductsCase
    key: AllocationKey
    cascade: Cascade
    substitution: Substitution
    past_key: AllocationKey  # the allocation before the first year, which no scenario changes
    past_cascade: Cascade
    joined: JoinedSeries | None


@dataclass(frozen=True)
class ProductChain:
    """All that follows the harvest."""

    streams: tuple[str, ...]
    weights: Floats  # (stream, cell); each cell's sum to 1
    parameters: list[Parameter]
    outputs: list[Output]
    info: ModelInfo
    study_key: AllocationKey
    choice: WeightedChoice
    routes: list[list[_Route]]  # by scenario and alternative
    national_years: range  # of the joined series, if there is one
    lifetimes_differ: bool  # between scenarios; then all inherited wood is followed apart, with the study's

    def run(
        self, values: Values, carbon: Floats, volume: Floats, reference: Floats, ahead: Sequence[Values] = ()
    ) -> ChainResult:
        """Follow `carbon` and `volume` (scenario, stream, year, draw); see `HarvestedWood`. All draws are padded.

        `ahead` holds each scenario's values, which replace `values` for all but the inherited products.
        """
        scenarios = []
        for number, routes in enumerate(self.routes):
            harvest = HarvestedWood(padded(carbon[number]), padded(volume[number]), reference)
            follow = functools.partial(self._follow, values, ahead[number] if ahead else values, harvest, routes)
            scenarios.append(self.choice.select(values, follow))
        results = stacked(scenarios)
        details = {output.name: results[output.name] for output in self.outputs}
        return ChainResult(results["stock"], results["emitted"], results["substitution"], details)

    def _follow(
        self, past: Values, values: Values, harvest: HarvestedWood, routes: list[_Route], alternative: int
    ) -> dict[str, Floats]:
        route = routes[alternative]
        shares = route.key.drawn(values, self.study_key)
        carbon, volume = allocate(harvest.carbon, shares), allocate(harvest.volume, shares)
        pools = route.cascade.pools
        inflow = dict(zip(pools, carbon, strict=False))
        before = (route.past_cascade, past) if self.lifetimes_differ else None
        inherited = self._inherited(past, harvest.reference, route)
        fates = route.cascade.run(values, inflow, before=before, **inherited).values()
        emitted = ordered_sum([fate.discarded for fate in fates] + ([] if ENERGY in pools else [carbon[-1]]))
        kinds, potential = route.substitution.avoided(values, route.cascade, carbon, volume)
        results = {
            "stock": ordered_sum([fate.stock for fate in fates]),
            "emitted": emitted,
            "substitution": ordered_sum(kinds),
        }
        if route.case.settings.detail != "none":
            results |= {"product_stock": np.stack([fate.stock[:-1] for fate in fates]), "substitution_by_kind": kinds}
        if route.case.settings.substitution.potential:
            results["potential_substitution"] = potential
        if route.joined:
            results |= route.joined.results(values, self.national_years[0], *map(ordered_sum, harvest))
        return results

    def _inherited(self, values: Values, reference: Floats, route: _Route) -> dict[str, dict[str, Floats]]:
        settings, error = route.case.settings, values["initial_stock_ratio"]
        if settings.initial_stock == "zero":
            return {}
        if settings.initial_stock == "given":
            return {"opening": {name: stock * error for name, stock in settings.initial_stock_t_c.items()}}
        fresh = allocate(padded(reference[:, None] * error), route.past_key.drawn(values, self.study_key))[:, 0]
        return {"past": route.past_cascade.steady_inflow(values, dict(zip(route.cascade.pools, fresh, strict=False)))}


def prepare_chain(study: Study, classes: HarvestClasses, years: range) -> ProductChain:
    """The chain for the harvest of these cells in these years."""
    settings = study.products or ProductsSection()
    by_scenario = study_cases(study)
    cases = [case for alternatives in by_scenario.values() for case in alternatives]
    check_unused_keys(cases, "joined" if settings.activity else "forest")
    if settings.activity and classes.per_hectare:
        message = "national statistics cannot be joined to a harvest per hectare. Give the plots' area_ha."
        raise study.error("products.activity", message)
    country = Country.read(cases) if settings.activity else None
    routes = [[_route(case, years, country) for case in alternatives] for alternatives in by_scenario.values()]
    every = [route for alternatives in routes for route in alternatives]
    study_key = allocation_key(ProductsCase(settings, settings, study.name, ""))
    choice = method_choice(study)
    parameters = [*study_key.parameters(), *([choice.parameter] if choice.weights else []), *substitution_parameters()]
    restated = {name for scenario in study.scenarios.values() for name in (*scenario.parameters, *scenario.products)}
    of_lifetimes = {"decay", "half_lives", "half_life_factor"}
    for route in every:
        lifetimes = [
            pool.lifetime for cascade in (route.cascade, route.past_cascade) for pool in cascade.pools.values()
        ]
        parameters += (own := lifetime_parameters(route.case, lifetimes))
        of_lifetimes |= {parameter.name for parameter in own}
        parameters += route.cascade.parameters() + route.past_cascade.parameters()
    parameters.append(error_ratio("initial_stock_ratio", shared_by="all products in use at the start"))
    outputs = _outputs(settings, list(by_scenario), list(every[0].cascade.pools), years, classes.per_hectare)
    info, national_years = _model_info(every[0]), range(0)
    if country:
        joined = [route.joined for route in every if route.joined]
        national_years = range(max(series.pools.timeline.first_reported for series in joined), years.stop)
        parameters += [p for series in joined for p in series.pools.parameters(country.statistics.years)]
        outputs += joined_outputs(list(by_scenario), national_years)
        national = describe(country, [series.pools for series in joined])
        info.facts, info.findings = national.facts, national.findings
        info.methods += [*national.methods, joined[0].method()]
    info.methods += stated_changes(cases)
    return ProductChain(
        (*study_key.streams, RESIDUES),
        stream_weights(classes, settings.allocation, study_key.streams),
        list({parameter.name: parameter for parameter in parameters}.values()),
        outputs,
        info,
        study_key,
        choice,
        routes,
        national_years,
        bool(restated & of_lifetimes),
    )


def _route(case: ProductsCase, years: range, country: Country | None) -> _Route:
    key, past = allocation_key(case), replace(case, settings=case.before, changes=case.changes[:-1])
    pools = key.uses if case.settings.allocation == "klein-schulz" else key.uses[:-1]  # FABio burns fuel at once
    if case.settings.initial_stock == "given":
        given_stocks(case, pools)
    substitution = Substitution.from_section(case.settings.substitution, years)
    cascade, past_cascade = Cascade.for_case(case, pools, years), Cascade.for_case(past, pools, years)
    joined = JoinedSeries.for_case(case, country, years) if country else None
    return _Route(case, key, cascade, substitution, allocation_key(past), past_cascade, joined)


def _outputs(
    settings: ProductsSection, scenarios: list[str], pools: list[str], years: range, per_hectare: bool
) -> list[Output]:
    area = "/ha" if per_hectare else ""
    outputs = []
    if settings.detail != "none":
        coords: dict[str, Labels] = {"scenario": scenarios, "product": pools, "year": years}
        outputs.append(Output("product_stock", coords, f"t C{area}", "Carbon in wood products", "detail"))
        coords = {"scenario": scenarios, "substitution_kind": list(KINDS), "year": years}
        outputs.append(Output("substitution_by_kind", coords, f"t CO2{area}/yr", "Emissions avoided", "detail"))
    if settings.substitution.potential:
        meaning = "Emissions that the new wood in use could still avoid as fuel"
        coords = {"scenario": scenarios, "year": years}
        outputs.append(Output("potential_substitution", coords, f"t CO2{area}", meaning, "detail"))
    return outputs


def _model_info(route: _Route) -> ModelInfo:
    settings = route.case.settings
    half_lives = stated_half_lives(route.case, {name: pool.lifetime for name, pool in route.cascade.pools.items()})
    start = {"zero": "empty", "given": "from given stocks, which decay exponentially"}.get(
        settings.initial_stock, "in steady state with the first year's unchanged harvest"
    )
    end = "is partly used again and otherwise burnt" if settings.cascade else "is burnt"
    return ModelInfo(
        "products",
        methods=[
            f"Harvested timber goes to {', '.join(route.key.uses)} ({route.key.source}); bark is burnt.",
            f"Products follow {settings.decay} decay (half-lives: {half_lives}) and start {start}; "
            f"discarded wood {end}.",
            "Substitution credits wood harvested in the projection as a material, as a fuel, and as a fuel after "
            "use (Klein & Schulz 2012); it is never part of the total.",
        ],
        omissions=[
            "Errors in the assumed shares of bark and of the assortments.",
            "Wood in landfills, trade in wood, and any change of markets that the study does not state.",
        ],
    )
