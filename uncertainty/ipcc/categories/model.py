"""The rows of a category table, their parameters and their emissions in a draw."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from uncertainty.arrays import Floats
from uncertainty.core.model import ModelInfo, Output
from uncertainty.errors import InputError
from uncertainty.ipcc.categories import columns
from uncertainty.ipcc.categories.columns import INPUTS, YEARS, Uncertainty
from uncertainty.ipcc.categories.description import describe
from uncertainty.sampling.parameter import Parameter, Values
from uncertainty.study.categories import period_in_words
from uncertainty.study.schema import Study
from uncertainty.tables.reader import read_table
from uncertainty.tables.table import Table

_SOURCES = {"activity": "activity_data", "factor": "emission_factors"}


@dataclass(frozen=True)
class CategoryModel:
    """The model of a category table: emission = estimate × activity data multiplier × emission factor multiplier.

    `multipliers` has the names of these two parameters for each category and year.
    """

    estimates: Floats  # (category, year)
    multipliers: Sequence[Sequence[Sequence[str]]]
    parameters: Sequence[Parameter]
    outputs: Sequence[Output]
    info: ModelInfo

    def evaluate(self, values: Values, draws: int) -> dict[str, Floats]:
        """Return `category_emission` as (category, year, draw), in the unit of the table."""
        emissions = np.empty((*self.estimates.shape, draws))
        for row, years in enumerate(self.multipliers):
            for year, (activity, factor) in enumerate(years):
                np.multiply(values[activity], values[factor], out=emissions[row, year])
            emissions[row] *= self.estimates[row, :, None]
        return {"category_emission": emissions}


def prepare(study: Study) -> CategoryModel:
    """Read and check the study's category table."""
    assert study.categories is not None
    table = read_table(study.categories.table)
    unused = columns.unused_columns(table)
    if not len(table):
        raise InputError(f"{table.name} has no rows. Put one category and gas in each row.")
    columns.refuse_totals(table)
    names, gases = list(table.text("category")), columns.words(table, "gas")
    labels, stems = _labels(table, names, gases)
    years = {year: columns.emissions(table, year) for year in YEARS}
    estimates = np.column_stack([year.values for year in years.values()])
    if not estimates.any():
        raise InputError(f"{table.name}: no row has an emission other than 0. Fill in base_year and latest_year.")

    rows = {"name": names, "gas": gases} | {f"{name}_key": list(year.keys) for name, year in years.items()}
    parameters: dict[str, Parameter] = {}
    by_kind = []
    for kind in INPUTS:
        uncertainties_by_row = columns.uncertainties(
            table, kind, abs(estimates).sum(axis=1) > 0, study.categories.distribution
        )
        by_kind.append(_declare(table, kind, stems, uncertainties_by_row, parameters))
        rows[f"{kind}_base_parameter"], rows[f"{kind}_parameter"] = map(list, zip(*by_kind[-1], strict=True))

    unit = f"{study.categories.unit or 'kt'} CO2-eq/yr"
    periods = {year: getattr(study.reporting, year) for year in YEARS}
    dataset = xr.Dataset(
        {key: ("category", np.array(cells, dtype=object)) for key, cells in rows.items()},
        {"category": np.array(labels, dtype=object)},
        {"unit": unit} | {k: period_in_words(p) if p else f"the {k.replace('_', ' ')}" for k, p in periods.items()},
    )
    dataset["is_pool"] = ("category", np.zeros(len(table), dtype=bool))
    coords = {"category": labels, "reporting_period": YEARS}
    output = Output("category_emission", coords, unit, "net emission of each category; a sink is negative", "detail")
    multipliers = [list(zip(*pair, strict=True)) for pair in zip(*by_kind, strict=True)]
    info = describe(study, table, dataset, parameters, unused)
    return CategoryModel(estimates, multipliers, list(parameters.values()), [output], info)


def _labels(table: Table, names: list[str], gases: list[str]) -> tuple[list[str], list[str]]:
    """Return each row's label and the stem of its parameter names. A label has the gas only if it must."""
    counts = Counter(names)
    pairs = list(zip(names, gases, strict=True))
    labels = [f"{name} ({gas})" if gas and counts[name] > 1 else name for name, gas in pairs]
    stems = [f"{name}.{gas}" if gas else name for name, gas in pairs]
    for keys in (labels, stems):
        first: dict[str, int] = {}
        for row, key in enumerate(keys):
            if (earlier := first.setdefault(key, row)) != row:
                line = table.lines[earlier]
                table.fail(row, "category", f"this category and gas are also on line {line}. Merge or rename them.")
    return labels, stems


def _declare(
    table: Table, kind: str, stems: list[str], uncertainties_by_row: list[Uncertainty], parameters: dict[str, Parameter]
) -> list[tuple[str, str]]:
    """Add the parameters of one kind to `parameters`, and return each row's names for the base and latest year."""
    owners: dict[str, int] = {}
    names = []
    for row, (uncertainty, reference) in enumerate(
        zip(uncertainties_by_row, columns.words(table, "reference"), strict=True)
    ):
        stem = f"{kind}.{uncertainty.group or stems[row]}"
        pair = (stem, stem) if uncertainty.correlated else (f"{stem}.{YEARS[0]}", f"{stem}.{YEARS[1]}")
        for name in (stem, *pair):
            owner = owners.setdefault(name, row)
            if owner != row and (uncertainties_by_row[owner] != uncertainty or not uncertainty.group):
                table.fail(
                    row,
                    f"{kind}_group",
                    f"the row shares the error {stem} with line {table.lines[owner]}, so both need the same group, "
                    "uncertainty, distribution and correlation. For errors of different sizes use [[correlations]].",
                )
        sharers = f"the group {uncertainty.group}" if uncertainty.group else "one category"
        for name in pair:
            parameters.setdefault(
                name,
                Parameter(
                    name,
                    _SOURCES[kind],
                    uncertainty.distribution,
                    shared_by=f"{sharers}, {'both years' if uncertainty.correlated else 'one year'}",
                    origin="user",
                    reference=reference or "the category table",
                    family=f"category_{kind}",
                ),
            )
        names.append(pair)
    return names
