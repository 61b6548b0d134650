"""The plain layout's columns that help to compare a tree with its earlier visit. Some surveys may lack them."""

from collections.abc import Sequence

import pandas as pd

from uncertainty.arrays import Floats
from uncertainty.errors import suggestion
from uncertainty.forest.inventory.identifiers import read_key
from uncertainty.forest.inventory.layouts.plain_files import SurveyTables
from uncertainty.forest.inventory.units import convert
from uncertainty.study.inventory import SurveySection
from uncertainty.tables.table import Table

LINK_KEYS = ("previous", "pom")


def read_link_columns(table: Table, keys: SurveySection) -> dict[str, pd.Categorical | Floats]:
    """Read each tree's previous number and its point of measurement in m, as far as the table has them."""
    columns: dict[str, pd.Categorical | Floats] = {}
    previous, pom = keys.tree_columns.previous, keys.tree_columns.pom
    if previous and all(map(table.has, previous)):
        columns["previous"] = read_key(table, previous, required=False)
    if pom and table.has(pom):
        columns["pom_m"] = convert(table.numbers(pom, required=False), keys.units.pom, "m")
    return columns


def missing_link_columns(parts: Sequence[SurveyTables]) -> list[str]:
    """Return a message for each of these columns that the study names and no survey has."""
    faults = []
    for part in parts:
        columns = part.keys.tree_columns
        for key, headers in (("previous", columns.previous or []), ("pom", [columns.pom] if columns.pom else [])):
            faults += [
                f'inventory.tree_columns.{key}: no table of trees has the column "{header}". '
                + suggestion(header, parts[-1].trees.headers)
                for header in headers
                if not any(other.trees.has(header) for other in parts)
            ]
    return faults
