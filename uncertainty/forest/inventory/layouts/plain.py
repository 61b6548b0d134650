"""The plain layout, and any pair of tree and plot tables that the study maps onto it."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from uncertainty.errors import InputError, suggestion
from uncertainty.forest.inventory import expansion_factors
from uncertainty.forest.inventory.audit import Audit
from uncertainty.forest.inventory.columns import domain_headers, passing, read_domains, section_of
from uncertainty.forest.inventory.identifiers import joined, read_key, rows_in, usual_spellings
from uncertainty.forest.inventory.layouts.plain_files import SurveyTables, split_by_survey
from uncertainty.forest.inventory.raw_survey import RawInventory, RawSurvey, TreeStatus
from uncertainty.forest.inventory.records import Fate
from uncertainty.forest.inventory.statuses import filter_trees, read_status
from uncertainty.forest.inventory.units import convert
from uncertainty.study.inventory import InventorySection, SurveySection
from uncertainty.study.mapping import PlotColumns, TreeColumns
from uncertainty.study.schema import Study
from uncertainty.tables.table import FIRST_YEAR, LAST_YEAR, Table

_MEASURES = {"height": "m", "age": "", "d7": "cm", "d03": "cm", "volume": "m3", "biomass": "kg", "carbon": "kg"}


def read(study: Study, audit: Audit) -> RawInventory:
    """Read the surveys, and sort them by their mean year."""
    section = section_of(study)
    parts = split_by_survey(study, audit)
    faults = [fault for part in parts for fault in _missing_columns(part, section)]
    if faults:
        raise InputError("\n".join(dict.fromkeys(faults)))
    surveys = [_raw_survey(part, section, audit) for part in parts]
    return RawInventory(sorted(surveys, key=lambda survey: survey.plots["year"].mean()), unlisted=Fate.REMOVED)


def _missing_columns(part: SurveyTables, section: InventorySection) -> list[str]:
    """Return a message for each missing column that the layout needs or the study names."""
    keys, plots = part.keys, part.plots
    has_stems = keys.design or plots.has(keys.plot_columns.plot_size)
    has_year = keys.year or _is_year(part.label)
    faults = []
    for table, kind, columns, needed in (
        (part.trees, "tree", keys.tree_columns, {"plot", "tree", "species", "dbh", *(() if has_stems else ["stems"])}),
        (plots, "plot", keys.plot_columns, {"plot", *(() if has_year else ["year"])}),
    ):
        named = set(columns.model_dump(exclude_defaults=True)) - {"survey"}
        for key in sorted(needed | named):
            other = " Or give the design under [inventory.design]." if key == "stems" else ""
            faults += [
                f'{table.name}: the column "{header}" is missing. Add it, or name yours as '
                f"inventory.{kind}_columns.{key}.{other} {suggestion(header, table.headers)}"
                for header in _headers(columns, key)
                if not table.has(header)
            ]
    return faults + [
        f'{plots.name}: has no column "{header}" for inventory.domains. {suggestion(header, plots.headers)}'
        for header in domain_headers(section).values()
        if not plots.has(header)
    ]


def _raw_survey(part: SurveyTables, section: InventorySection, audit: Audit) -> RawSurvey:
    keys, columns = part.keys, part.keys.tree_columns
    kept = passing(part.plots, keys.plot_filter)
    dropped = read_key(part.plots.select(~kept), keys.plot_columns.plot, required=False)
    plot_table = audit.keep(part.plots, kept, "by plot_filter")
    plots = _plots(plot_table, part, section)
    table = filter_trees(part.trees, keys, plots["plot"].array, audit)
    if len(dropped):
        plot = read_key(table, columns.plot)
        table = audit.keep(
            table, (rows_in(plot, dropped) < 0) | (rows_in(plot, plots["plot"].array) >= 0), "by plot_filter"
        )
    trees = _trees(table, keys)
    if keys.design:
        trees["stems_per_ha"] = expansion_factors.stems_per_ha(keys.design, trees["dbh_cm"].to_numpy())
        if table.has(columns.stems):
            audit.note(
                "design", f"{table.name}: stems per hectare follow from inventory.design, not from {columns.stems}."
            )
    elif not table.has(columns.stems):
        size = plot_table.numbers(keys.plot_columns.plot_size)
        plot_table.refuse(size <= 0, keys.plot_columns.plot_size, "{value} is not above 0. Give the size of the plot.")
        stems = np.append(1 / convert(np.where(size > 0, size, np.nan), keys.units.plot_size, "ha"), np.nan)
        trees["stems_per_ha"] = stems[rows_in(trees["plot"].array, plots["plot"].array)]
    headers = {TreeColumns.model_fields[key].default: getattr(columns, key) for key in (*_MEASURES, "species", "stems")}
    headers |= {"dbh_cm": ", ".join(columns.dbh), "area_ha": keys.plot_columns.area}
    threshold_cm = expansion_factors.smallest_dbh_cm(keys.design)
    return RawSurvey(part.label, plots, trees, plot_table.name, table.name, threshold_cm, headers, keys.design)


def _plots(table: Table, part: SurveyTables, section: InventorySection) -> pd.DataFrame:
    keys, columns = part.keys, part.keys.plot_columns
    plots = {"plot": read_key(table, columns.plot), "line": table.lines}
    plots["year"] = table.years(columns.year) if table.has(columns.year) else keys.year or float(part.label)
    if table.has(columns.area) and not np.isnan(table.numbers(columns.area, required=False)).all():
        plots["area_ha"] = convert(table.numbers(columns.area), keys.units.area, "ha")
    if table.has(columns.forest_share):
        plots["forest_share"] = table.numbers(columns.forest_share)
    if _is_filled(table, columns.cluster):
        plots["cluster"] = read_key(table, columns.cluster)
    if _is_filled(table, columns.stratum):
        plots["stratum"] = usual_spellings(joined([table.labels(header) for header in columns.stratum]))
    return pd.DataFrame(plots | read_domains(table, domain_headers(section)))


def _trees(table: Table, keys: SurveySection) -> pd.DataFrame:
    columns, units = keys.tree_columns, keys.units
    status = read_status(table, keys)
    live = status == TreeStatus.LIVE
    living = table.select(live)  # a tree that is gone needs neither species nor measurements
    unmeasured = status == TreeStatus.UNMEASURED

    def measure(header: str, unit: str, into: str, *, required: bool = False) -> NDArray[np.float64]:
        values = np.full(len(table), np.nan)
        values[live] = living.numbers(header, required=required)
        if unmeasured.any():
            values[unmeasured] = table.select(unmeasured).numbers(header, required=False)
        return convert(values, unit, into) if unit != into else values

    species = table.labels(columns.species, required=False, known=keys.species)
    table.refuse(live & np.asarray(species == ""), columns.species, "a living tree needs a species. Fill it in.")
    trees = {"plot": read_key(table, columns.plot), "tree": read_key(table, columns.tree), "line": table.lines}
    diameters = sum(measure(header, "cm", "cm", required=True) for header in columns.dbh) / len(columns.dbh)
    trees |= {"status": status, "species": species, "dbh_cm": convert(diameters, units.dbh, "cm")}
    if table.has(columns.stems) and not keys.design:
        trees["stems_per_ha"] = measure(columns.stems, units.stems, "per_ha", required=True)
    for key, into in _MEASURES.items():
        if table.has(header := getattr(columns, key)):
            unit = (getattr(units, key) or units.dbh) if into else ""
            trees[TreeColumns.model_fields[key].default] = measure(header, unit, into)
    return pd.DataFrame(trees, copy=False)


def _headers(columns: TreeColumns | PlotColumns, key: str) -> list[str]:
    headers = getattr(columns, key)
    return headers if isinstance(headers, list) else [headers]


def _is_filled(table: Table, headers: list[str]) -> bool:
    """Tell whether an optional column exists and has at least one value."""
    return table.has(headers[0]) and bool((table.labels(headers[0], required=False) != "").any())


def _is_year(label: str) -> bool:
    return label.isdecimal() and FIRST_YEAR <= int(label) <= LAST_YEAR
