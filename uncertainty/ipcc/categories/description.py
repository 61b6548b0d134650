"""The facts, warnings and omissions that the report gives for a category table."""

from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
import xarray as xr

from uncertainty.core.model import ModelInfo
from uncertainty.errors import Finding, format_list
from uncertainty.ipcc.categories.columns import INPUTS, words
from uncertainty.sampling.from_config import Z_95
from uncertainty.sampling.overrides import overridden
from uncertainty.sampling.parameter import Parameter
from uncertainty.study.schema import Study
from uncertainty.tables.table import Table

_RARE_SCORE = -3.09  # one draw in a thousand lies below
_LARGEST_FRACTION = 0.0105  # if no multiplier can stray further, 0.05 was probably written for 5 %
_NOT_COUNTED = {"NE": "not estimated (NE)", "C": "confidential (C), unless another row includes them"}
_METHOD = (
    "Each category's emission is its estimate times one multiplier for the activity data and one for the emission "
    "factor. Unless a row says otherwise, the factor's error is the same in both years, the activity's errors are "
    "independent between the years, and categories are independent of each other. Notation keys count as zero."
)


def describe(
    study: Study, file: Table, table: xr.Dataset, parameters: Mapping[str, Parameter], unused: list[str]
) -> ModelInfo:
    """Describe the model of a category table. `table` becomes the store's group `category_table`."""
    assert study.categories is not None
    rows = table.to_dataframe()
    keyed = (rows["base_year_key"] != "") | (rows["latest_year_key"] != "")
    findings = [*_about_keys(rows), *_about_columns(file), *_about_sizes(study, parameters)]
    findings += [Finding("note", "reading", note) for note in file.notes]
    if unused:
        findings.append(
            Finding("note", "categories", f"{file.name}: these columns were not used: {format_list(unused, 12)}.")
        )
    if study.categories.unit is None:
        findings.append(Finding("note", "categories", "Emissions are taken to be in kt; categories.unit sets that."))
    omissions = [
        f"Emissions that are {meaning}: {format_list(marked, 20)}."
        for key, meaning in _NOT_COUNTED.items()
        if len(marked := rows.index[_marked(rows, "base_year", key) | _marked(rows, "latest_year", key)])
    ]
    omissions.append("The uncertainty of the global warming potentials, unless the table's factors include it.")
    facts = {"Categories": f"{len(rows):,}, of which {keyed.sum():,} have notation keys"}
    return ModelInfo("categories", facts, findings, [_METHOD], omissions, {"category_table": table})


def _marked(rows: pd.DataFrame, year: str, *keys: str) -> pd.Series:
    return rows[f"{year}_key"].map(lambda cell: bool(set(keys) & set(cell.split(", "))))


def _about_keys(rows: pd.DataFrame) -> Iterator[Finding]:
    one_sided = (_marked(rows, "base_year", *_NOT_COUNTED) & (rows["latest_year_key"] == "")) | (
        _marked(rows, "latest_year", *_NOT_COUNTED) & (rows["base_year_key"] == "")
    )
    if one_sided.any():
        message = "a number in one year stands against NE or C in the other, which counts as 0 and distorts the trend."
        yield Finding("warning", "categories", f"{format_list(rows.index[one_sided])}: {message}")


def _about_columns(file: Table) -> Iterator[Finding]:
    """Warn of a group with only one row, which may be misspelt, and of a column with several units."""
    for column in (f"{kind}_group" for kind in INPUTS):
        if alone := [name for name, count in Counter(words(file, column)).items() if name and count == 1]:
            message = (
                f"{file.name}, {column}: only one row names {format_list(alone)}, so it shares its error with none."
            )
            yield Finding("warning", "categories", message)
    for column in ("unit", "units"):
        if len(units := sorted(set(words(file, column)) - {""})) > 1:
            message = (
                f"{file.name}, {column}: {format_list(units)} are not converted; all rows count in categories.unit."
            )
            yield Finding("warning", "categories", message)


def _about_sizes(study: Study, defaults: Mapping[str, Parameter]) -> Iterator[Finding]:
    parameters = [overridden(default, study) for default in defaults.values()]
    ends = {p.name: p.distribution.transform(np.array([[_RARE_SCORE, Z_95]]))[0] for p in parameters if p.varies}
    if negative := [name for name, (rare, _) in ends.items() if rare < 0]:
        yield Finding(
            "warning",
            "categories",
            f"{format_list(negative)}: negative in more than 0.1 % of the draws, "
            "which turns a source into a sink or the "
            "reverse. If that cannot happen, choose the distribution lognormal.",
        )
    if ends and all(upper - 1 < _LARGEST_FRACTION for _, upper in ends.values()):
        yield Finding("warning", "categories", "No uncertainty exceeds 1 %. They are read as percent: 5 means 5 %.")
