"""What every layout does with a table: find it, filter its rows, and read its domains."""

import functools
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from uncertainty.forest.inventory.audit import Audit
from uncertainty.forest.inventory.identifiers import plain_code, read_codes, renamed
from uncertainty.study.inventory import InventorySection
from uncertainty.study.mapping import Condition, PlotColumns, TreeColumns
from uncertainty.study.schema import Study
from uncertainty.tables.table import Table

TREE_DOMAINS = ("species_group", "dbh_class")


def section_of(study: Study) -> InventorySection:
    """Return the study's section `[inventory]`, which must exist."""
    if study.inventory is None:
        raise study.error("inventory", "this section is required. Add it.")
    return study.inventory


def layout_table(
    study: Study, audit: Audit, name: str, needed: Collection[str], optional: Collection[str] = ()
) -> Table:
    """Read a table of a built-in layout, and require the `needed` columns."""
    section = section_of(study)
    if name not in section.tables:
        raise study.error(
            "inventory.folder",
            f'the layout "{section.layout}" needs the table {name}. Name the folder that holds {name}.csv, '
            f'or the file itself under [inventory.tables]: "{name}" = "...".',
        )
    sources = section.tables[name]
    parts = [
        audit.read(source, [*needed, *optional]) for source in (sources if isinstance(sources, list) else [sources])
    ]
    for part in parts:
        part.require(*needed)
    return functools.reduce(Table.followed_by, parts)


def passing(table: Table, conditions: Mapping[str, Condition]) -> NDArray[np.bool_]:
    """Mark the rows that meet every condition. A missing value has the code "" and lies in no range."""
    rows = np.ones(len(table), dtype=bool)
    for column, condition in conditions.items():
        for codes, wanted in ((condition.include, True), (condition.exclude, False)):
            if codes:
                cells = read_codes(table, column, required=False, known=codes)
                rows &= cells.isin([plain_code(code) for code in codes]) == wanted
        if condition.min is not None:
            rows &= table.numbers(column, required=False, shared=True) >= condition.min
        if condition.max is not None:
            rows &= table.numbers(column, required=False, shared=True) <= condition.max
    return rows


def named_headers(columns: TreeColumns | PlotColumns, *keys: str) -> list[str]:
    """Return the headers that the study gives for these keys, or for all keys."""
    given = (getattr(columns, key) for key in keys or type(columns).model_fields)
    return [header for own in given if own for header in (own if isinstance(own, list) else [own])]


def domain_headers(section: InventorySection, aliases: Mapping[str, str] | None = None) -> dict[str, str]:
    """Return the plots' column for each domain that needs one. `aliases` are a layout's names for its columns."""
    names = [name for name in section.domains if name not in (*TREE_DOMAINS, "stratum")]
    headers = {**(aliases or {}), **section.domain_columns}
    return {name: headers.get(name, name) for name in names}


def read_domains(table: Table, headers: Mapping[str, str]) -> dict[str, pd.Categorical]:
    """Read the columns `by_NAME`. Plots without a value form the domain "unknown"."""
    return {
        f"by_{name}": renamed(table.labels(header, required=False), lambda text: text or "unknown")
        for name, header in headers.items()
    }
