"""Each pool's stock change in carbon and its net emission in CO2, in total and per hectare."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from uncertainty.arrays import Floats
from uncertainty.combined.contributions import Contribution
from uncertainty.core.cells import YEARLY
from uncertainty.core.model import Output, Results, output_named
from uncertainty.core.pipeline import Pipeline
from uncertainty.ipcc.pools import ReportedPools
from uncertainty.sampling.parameter import Values
from uncertainty.study.schema import Study
from uncertainty.units import CO2_PER_CARBON

_ROUNDING = 1e-9  # relative to the stock


@dataclass(frozen=True)
class _PoolChanges:
    """The net emission E (t CO2/yr) and the stock change ΔC (t C/yr) of each pool, as (pool, period, draw).

    ΔC = −E · 12/44, unless a model's net emission also holds other flows; then ΔC comes from the model's stocks.
    """

    pools: ReportedPools
    stock_change_from: Sequence[str]  # for each model, the name of its net emission or of its stock; or empty
    with_area: bool

    def __call__(self, results: Results, values: Values, draws: int) -> Results:
        changes = {"pool_net_emission": self.pools.net_emissions(results)}
        if self.stock_change_from:
            sources = zip(self.pools.contributions, self.stock_change_from, strict=True)
            changes["pool_stock_change"] = np.concatenate([self._stock_change(*pair, results) for pair in sources], 1)
        shown = {name: change[self.pools.scenario] for name, change in changes.items()}
        derived = {name: np.concatenate([change, np.asarray(sum(change))[None]]) for name, change in shown.items()}
        if self.with_area:
            derived |= {f"{name}_per_ha": change / results["area"] for name, change in derived.items()}
        return derived

    def _stock_change(self, contribution: Contribution, source: str, results: Results) -> Floats:
        if source == contribution.output:
            return contribution.factor * self.pools.period_means(contribution, results[source]) / -CO2_PER_CARBON
        return self.pools.period_means(contribution, np.diff(results[source], axis=2))


def with_pool_changes(pipeline: Pipeline, pools: ReportedPools, study: Study) -> Pipeline:
    """Add the changes of the pools in the reported scenario and periods, with their sum as the pool `total`."""
    has_area = len(pipeline.components) == 1 and output_named(pipeline.outputs, "area") is not None
    sources = [_stock_change_from(each, pipeline, pools) for each in pools.contributions]
    changes = _PoolChanges(pools, sources if all(sources) else [], has_area and not pools.per_hectare)
    coords = {
        "reporting_pool": [*pools.names, "total" if "total" not in pools.names else "sum"],
        "reporting_period": list(pools.periods),
    }
    meanings = {"pool_net_emission": (pools.unit, "yearly net emission of each pool; a sink is negative")}
    if changes.stock_change_from:
        meanings["pool_stock_change"] = (pools.unit.replace("CO2", "C"), "yearly stock change; a gain is positive")
    if changes.with_area:
        meanings |= {f"{name}_per_ha": (unit.replace("/yr", "/ha/yr"), text) for name, (unit, text) in meanings.items()}
    outputs = [Output(name, coords, unit, description, "detail") for name, (unit, description) in meanings.items()]
    return pipeline.then(changes, outputs, study)


def _stock_change_from(contribution: Contribution, pipeline: Pipeline, pools: ReportedPools) -> str:
    """Name the output that gives a model's stock change; "" if there is none.

    It is the net emission if that equals the stock change in CO2. Under the atmospheric-flow approach it does not.
    """
    if contribution.surveyed:
        return contribution.output
    part = next(part for part in pipeline.components if part.section == contribution.section)
    stock = output_named(part.model.outputs, "stock", *YEARLY)
    if stock is None or stock.unit not in ("t C", "t C/ha") or contribution.dimensions != YEARLY:
        return ""
    name = part.outputs["stock"].name
    carbon, emission = pipeline.central[name], contribution.factor * pipeline.central[contribution.output]
    gap = np.diff(carbon, axis=2) + emission[:, :, :-1] / CO2_PER_CARBON
    if (abs(gap) <= _ROUNDING * abs(carbon).max()).all():
        return contribution.output
    last = max(max(contribution.year_rows(years)) for years in pools.years)
    return name if last < stock.shape[-1] - 1 else ""
