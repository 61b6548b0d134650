"""Report the carbon pools as IPCC categories, alone or beside the other sectors of a category table."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from uncertainty.core.model import Model, ModelInfo, Output, Results
from uncertainty.core.pipeline import Pipeline
from uncertainty.errors import Finding, format_list
from uncertainty.ipcc.pools import ReportedPools
from uncertainty.sampling.parameter import Values
from uncertainty.study.schema import Study

_TONNES = {"t": 1.0, "kt": 1e3, "Gg": 1e3, "Mt": 1e6}
_DESCRIPTION = "net emission of each category; a sink is negative"


@dataclass(frozen=True)
class _PoolCategories:
    """The derivation that stacks the pools and the other sectors into `category_emission` (category, period, draw)."""

    sectors: Model | None
    tonnes_per_unit: float

    def __call__(self, results: Results, values: Values, draws: int) -> Results:
        rows = results["pool_net_emission"][:-1] / self.tonnes_per_unit
        if self.sectors:
            sectors = self.sectors.evaluate(values, draws)["category_emission"]
            rows = np.concatenate([rows, sectors[:, -rows.shape[1] :]])
        return {"category_emission": rows}


def with_pool_categories(pipeline: Pipeline, pools: ReportedPools, table_model: Model | None, study: Study) -> Pipeline:
    """Add `category_emission` and the table that describes its rows to a model that has `pool_net_emission`."""
    table = _pool_rows(pools)
    rows, info, unit = _PoolCategories(None, 1.0), ModelInfo(), pools.unit
    if table_model:
        rows = _PoolCategories(table_model, _TONNES[_unit_of_the_sectors(pools, study)])
        assert rows.sectors is not None
        info, sectors = _beside_pools(rows.sectors.info, pools), rows.sectors.info.tables["category_table"]
        if twice := sorted(set(pools.names) & set(sectors["name"].to_numpy())):
            raise study.error(
                "categories.table", f"the model supplies {format_list(twice)}. Delete or rename those rows."
            )
        table, unit = xr.concat([table, sectors], "category", fill_value=""), sectors.attrs["unit"]
    scenario = {"scenario": pools.scenarios[pools.scenario]} if len(pools.scenarios) > 1 else {}
    table.attrs = {"unit": unit, **pools.periods, **scenario}
    coords = {"category": table["category"].to_numpy().tolist(), "reporting_period": list(pools.periods)}
    output = Output("category_emission", coords, unit, _DESCRIPTION, "detail")
    info = replace(info, tables={"category_table": table})
    return pipeline.then(rows, [output], study, info, rows.sectors.parameters if rows.sectors else ())


def _pool_rows(pools: ReportedPools) -> xr.Dataset:
    names = np.array(list(pools.names), dtype=object)
    empty = [f"{year}_key" for year in ("base_year", "latest_year")]
    empty += [f"{kind}{year}_parameter" for kind in ("activity", "factor") for year in ("_base", "")]
    columns = {key: np.full(len(names), "CO2" if key == "gas" else "", dtype=object) for key in ("gas", *empty)}
    columns |= {"name": names, "is_pool": np.ones(len(names), dtype=bool)}
    return xr.Dataset({key: ("category", cells) for key, cells in columns.items()}, {"category": names})


def _unit_of_the_sectors(pools: ReportedPools, study: Study) -> str:
    assert study.categories is not None
    if pools.per_hectare:
        raise study.error("categories", "results per hectare cannot be added to other sectors. Give the plots areas.")
    if study.categories.unit is None:
        raise study.error(
            "categories.unit", 'the pools must be converted to the table\'s unit. Add it, like unit = "kt".'
        )
    return study.categories.unit


def _beside_pools(sectors: ModelInfo, pools: ReportedPools) -> ModelInfo:
    added = (
        f"The pools {format_list(pools.names, 12)} were added to the category table, which must not hold them as well."
    )
    notes = [Finding("note", "categories", added)]
    if "base_year" not in pools.periods:
        unused = "The pools have no base year, so the table's column base_year is not used and there is no trend."
        notes.append(Finding("note", "categories", unused))
    return replace(sectors, findings=[*sectors.findings, *notes])
