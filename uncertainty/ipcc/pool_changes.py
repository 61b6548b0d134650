"""Each pool's stock change in carbon and its net emission in CO2, in total and per hectare."""

from dataclasses import dataclass

import numpy as np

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
    pools: ReportedPools
    stock_change_from: str | None  # the output that gives it
    with_area: bool

    def __call__(self, results: Results, values: Values, draws: int) -> Results:
        changes = {"pool_net_emission": self.pools.net_emissions(results)}
        if self.stock_change_from == "stock":
            changes["pool_stock_change"] = self.pools.period_means(np.diff(results["stock"], axis=2))
        elif self.stock_change_from:
            changes["pool_stock_change"] = changes["pool_net_emission"] / -CO2_PER_CARBON
        shown = {name: change[self.pools.scenario] for name, change in changes.items()}
        derived = {name: np.concatenate([change, np.asarray(sum(change))[None]]) for name, change in shown.items()}
        if self.with_area:
            derived |= {f"{name}_per_ha": change / results["area"] for name, change in derived.items()}
        return derived


def with_pool_changes(pipeline: Pipeline, pools: ReportedPools, study: Study) -> Pipeline:
    """Add them for the reported scenario and periods, with their sum as the pool `total`."""
    with_area = output_named(pipeline.outputs, "area") is not None and not pools.per_hectare
    changes = _PoolChanges(pools, _stock_change_from(pipeline, pools, study), with_area)
    coords = {
        "reporting_pool": [*pools.rows, "total" if "total" not in pools.rows else "sum"],
        "reporting_period": list(pools.periods),
    }
    kinds = {"pool_net_emission": (pools.unit, "yearly net emission of each pool; a sink is negative")}
    if changes.stock_change_from:
        kinds["pool_stock_change"] = (pools.unit.replace("CO2", "C"), "yearly stock change; a gain is positive")
    if with_area:
        kinds |= {f"{name}_per_ha": (unit.replace("/yr", "/ha/yr"), text) for name, (unit, text) in kinds.items()}
    outputs = [Output(name, coords, unit, description, "detail") for name, (unit, description) in kinds.items()]
    return pipeline.then(changes, outputs, study)


def _stock_change_from(pipeline: Pipeline, pools: ReportedPools, study: Study) -> str | None:
    """The net emission, unless it is not the stock change in CO2, as under the atmospheric-flow approach."""
    if pools.years is None:
        return "inventory_change"
    if (stock := output_named(pipeline.outputs, "stock", *YEARLY)) is None or stock.unit not in ("t C", "t C/ha"):
        return None
    central = pipeline.central
    gap = np.diff(central["stock"], axis=2) + central["net_emission"][:, :, :-1] / CO2_PER_CARBON
    if (abs(gap) <= _ROUNDING * abs(central["stock"]).max()).all():
        return "net_emission"
    return "stock" if max(map(max, pools.years)) < stock.shape[-1] - 1 else None
