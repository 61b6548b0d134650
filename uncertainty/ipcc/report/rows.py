"""The stored IPCC tables as rows, for the page and the workbook."""

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from uncertainty.reports.outline import Columns, ReportData

TOTAL = "Total"


class CategoryRows:
    """The groups `approach1`, `approach2` and `key_categories` as data frames, with names and notation keys.

    The first two end with a row for the total, which is NaN in the columns that have no total.
    """

    def __init__(self, store: ReportData) -> None:
        table = store.dataset("category_table")
        self._names = table[["name", "gas", "base_year_key", "latest_year_key", "is_pool"]].to_dataframe()
        pools = self._names["is_pool"]
        self._names.loc[pools, "name"] = self._names.loc[pools, "name"].str.replace("_", " ").str.capitalize()
        self._names["label"] = self._names["name"].where(pools, self._names.index)
        self.approach1, self.approach2 = (self._with_total(store.dataset(g)) for g in ("approach1", "approach2"))
        ranked = store.dataset("key_categories")
        self.key_categories = self._names.join(ranked.to_dataframe())
        self.threshold: float = ranked.attrs["threshold"]
        self.unit: str = table.attrs["unit"]
        self.latest_year: str = table.attrs["latest_year"]
        self.base_year: str | None = table.attrs.get("base_year")
        self.scenario: str | None = table.attrs.get("scenario")
        self.confidence: float = store.attrs["confidence"]
        self.has_pools, self.has_sectors = bool(pools.any()), not pools.all()

    @property
    def introduction(self) -> str:
        """The sentences that say which years and which scenario the tables show."""
        years = f"{self.base_year} and {self.latest_year}" if self.base_year else self.latest_year
        scenario = f" The pools are those of the scenario {self.scenario}." if self.scenario else ""
        return f"Net emissions in {years}; a sink is negative.{scenario}"

    def _with_total(self, dataset: xr.Dataset) -> pd.DataFrame:
        totals = {str(name).removeprefix("total_"): a.item() for name, a in dataset.items() if not a.dims}
        rows = self._names.join(dataset[[name for name, a in dataset.items() if a.dims]].to_dataframe())
        unquantified = (rows["latest_year_key"] != "") & (rows["base_year_key"] != "")
        rows.loc[unquantified, rows.select_dtypes("float").columns] = np.nan  # "not estimated" is not "exactly 0"
        blank = {"name": TOTAL, "label": TOTAL, "gas": "", "base_year_key": "", "latest_year_key": "", "is_pool": False}
        joined = pd.concat([rows, pd.DataFrame([blank | totals])], ignore_index=True)
        flags = [name for name in joined if name.endswith("_near_zero")]
        return joined.assign(**{name: joined[name].eq(True) for name in flags})


def gas_and_notation_keys(store: ReportData, table: Columns) -> Columns:
    """Return the gas of each row of a tidy table, and the notation key beside each zero that stands for one."""
    if "category" not in table or "category_table" not in store.groups:
        return {}
    categories = store.dataset("category_table")
    places = categories.indexes["category"].get_indexer(table["category"])

    def column(name: str) -> NDArray[np.object_]:
        return np.append(categories[name].values, "")[places]  # -1 in a row without a category

    keys = np.full(len(places), "", dtype=object)
    for year in ("base_year", "latest_year"):
        rows = np.char.startswith(table["variable"].astype(str), year) | (table.get("reporting_period") == year)
        keys[rows] = column(f"{year}_key")[rows]
    return {"gas": column("gas"), "notation_key": keys}
