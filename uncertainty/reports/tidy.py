"""All results as one tidy table, a number in each row, and as CSV."""

from collections.abc import Iterable

import pandas as pd
import xarray as xr

from uncertainty.reports.content import printable
from uncertainty.store.reader import StoreReader

_FIRST, _LAST = ("table", "variable"), ("value", "unit", "confidence", "synthetic")
_NO_RESULTS = ("parameter_table", "category_table", "parameters", "draws")
_EXPLANATIONS = ("budget", "convergence", "delta_method", "sensitivity")  # of a run; many times its results in size
_FORMULA_STARTS = ("=", "+", "-", "@")


def result_groups(store: StoreReader) -> list[str]:
    """The groups that hold the results, `summary` first."""
    left_out = _NO_RESULTS + _EXPLANATIONS * (store.attrs["command"] == "run")
    return sorted((group for group in store.groups if group not in left_out), key=lambda group: group != "summary")


def tidy_table(store: StoreReader, groups: Iterable[str]) -> pd.DataFrame:
    """The numbers of these groups, but no draws, with a column for each dimension."""
    frames = [
        labelled_rows(array).assign(table=group, variable=name)
        for group in groups
        for name, array in store.dataset(group).items()
        if "draw" not in array.dims and array.dtype.kind in "biuf"
    ]
    table = pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=[*_FIRST, "value", "unit"])
    table = table.dropna(subset="value").assign(
        confidence=store.attrs["confidence"], synthetic=store.attrs["synthetic"]
    )
    if "category" in table and "category_table" in store.groups:
        table = _with_gas_and_keys(table, store.dataset("category_table").to_dataframe())
    dimensions = sorted((c for c in table if c not in (*_FIRST, *_LAST)), key=lambda name: name == "statistic")
    return table[[*_FIRST, *dimensions, *_LAST]]


def labelled_rows(array: xr.DataArray) -> pd.DataFrame:
    """One row for each value, with its labels and its unit."""
    names = [f"{name}_label" if name in (*_FIRST, *_LAST) else name for name in array.dims]
    labels = [array[name].to_numpy().astype(object) for name in array.dims]
    rows = (
        pd.MultiIndex.from_product(labels, names=names).to_frame(index=False).astype(object)
        if names
        else pd.DataFrame(index=[0])
    )
    unit = array.attrs.get("units", "")
    if "unit" in array.coords and "unit" not in array.dims:
        unit = array["unit"].broadcast_like(array).transpose(*array.dims).to_numpy().ravel()
    rows = rows.assign(value=array.to_numpy().astype(float).ravel(), unit=unit)
    if "statistic" in rows:
        rows.loc[rows["statistic"].isin(["probability_negative", "simultaneous_coverage"]), "unit"] = "1"
    return rows


def render_csv(store: StoreReader) -> bytes:
    """UTF-8 with all digits. Text that a spreadsheet would take for a formula gets an apostrophe in front."""
    table = tidy_table(store, result_groups(store))
    for column in table.columns.difference(["value", "confidence", "synthetic"]):
        table[column] = table[column].astype(object)
        changed = {cell: safe for cell in table[column].dropna().unique() if (safe := as_text(cell)) != cell}
        table[column] = table[column].replace(changed) if changed else table[column]
    return table.rename(columns=as_text).to_csv(index=False, lineterminator="\n").encode()


def is_our_csv(content: bytes) -> bool:
    """Whether the file has the header that `render_csv` writes."""
    header = content.partition(b"\n")[0].decode(errors="replace")
    return header.startswith(",".join(_FIRST)) and header.endswith(",".join(_LAST))


def as_text(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    text = printable(cell)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text


def _with_gas_and_keys(table: pd.DataFrame, categories: pd.DataFrame) -> pd.DataFrame:
    """A notation key stands beside the zero that it counts as."""
    table = table.assign(gas=table["category"].map(categories["gas"]), notation_key="")
    for year in ("base_year", "latest_year"):
        rows = table["variable"].str.startswith(year) | (table.get("reporting_period") == year)
        table.loc[rows, "notation_key"] = table.loc[rows, "category"].map(categories[f"{year}_key"]).fillna("")
    return table
