"""Read the status of each row of a user's tree table, and keep the rows that a filter must not drop."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from uncertainty.errors import format_list
from uncertainty.forest.inventory.audit import Audit
from uncertainty.forest.inventory.columns import passing
from uncertainty.forest.inventory.diameters import diameter_headers
from uncertainty.forest.inventory.identifiers import is_named, joined, plain_code, read_codes, read_key, rows_in
from uncertainty.forest.inventory.raw_survey import TreeStatus
from uncertainty.forest.inventory.tree_rows import flagged_dead
from uncertainty.study.inventory import SurveySection
from uncertainty.study.mapping import Condition
from uncertainty.tables.column import loose
from uncertainty.tables.table import Table

STATUS_WORDS = {
    **dict.fromkeys(("", "live", "alive", "living", "lebend"), "live"),
    **dict.fromkeys(("removed", "harvested", "cut", "felled", "entnommen"), "removed"),
    **dict.fromkeys(("dead", "tot", "abgestorben"), "dead"),
    **dict.fromkeys(("unmeasured", "not measured"), "unmeasured"),
    **dict.fromkeys(("missed", "missing", "not found"), "missed"),
    "excluded": "excluded",
}
_UNKNOWN = -1


def filter_trees(table: Table, keys: SurveySection, plots: pd.Categorical, audit: Audit) -> Table:
    """Apply `tree_filter`, but keep the rows on these plots that say what became of a tree.

    Such a row never counts in a stock, since `read_status` does not give it the status `LIVE`.
    """
    kept = passing(table, keys.tree_filter)
    if kept.all() or not table.has(keys.tree_columns.tree[0]):  # a tree without a number has no fate
        return audit.keep(table, kept, "by tree_filter")
    quiet, columns = table.collecting([]), keys.tree_columns
    status, stated = _recorded_status(quiet, keys)
    alive = np.isin(status, (TreeStatus.LIVE, TreeStatus.UNMEASURED))
    other_conditions = _without(keys.tree_filter, diameter_headers(table, columns))
    by_size_only = passing(quiet, other_conditions) & (_diameters(quiet, keys) > 0)
    plot, tree = (read_key(quiet, headers, required=False) for headers in (columns.plot, columns.tree))
    telling = ~kept & (status != _UNKNOWN) & (~alive | stated | by_size_only)
    telling &= is_named(tree) & (rows_in(plot, plots) >= 0)
    key = joined([plot, tree]).codes
    taken = np.isin(key, key[kept])
    if (taken & ~kept).any():  # The filter tells trees of the same number apart, as a column of subplots does.
        for column, condition in _without(other_conditions, [columns.status]).items():
            telling &= passing(quiet, {column: condition}) | ~is_named(quiet.labels(column, required=False))
    telling &= ~taken
    telling[telling] = ~pd.Index(key[telling]).duplicated()
    audit.count(table.name, ~kept & (~telling | alive), "by tree_filter")
    return table.select(kept | telling)


def read_status(table: Table, keys: SurveySection) -> NDArray[np.int8]:
    """Return the `TreeStatus` of each row that `filter_trees` has kept."""
    status, stated = _recorded_status(table, keys)
    diameters = _diameters(table, keys)
    filtered = ~passing(table, keys.tree_filter)
    if keys.trees_without_dbh:
        status[(status == TreeStatus.LIVE) & ~(diameters > 0)] = TreeStatus[keys.trees_without_dbh.upper()]
    else:
        status[(status == TreeStatus.LIVE) & stated & np.isnan(diameters)] = TreeStatus.UNMEASURED
    status[filtered & (status == TreeStatus.LIVE) & (diameters > 0)] = TreeStatus.UNCOUNTED
    status[filtered & np.isin(status, (TreeStatus.LIVE, TreeStatus.UNMEASURED))] = TreeStatus.FILTERED_UNMEASURED
    if (unclear := (status == TreeStatus.LIVE) & np.isnan(diameters)).any():
        rows, header = table.select(unclear), diameter_headers(table, keys.tree_columns)[0]
        rows.numbers(header, required=False)  # This refuses a cell that is not a number.
        rows.refuse(
            ~is_named(rows.collecting([]).labels(header, required=False)),
            header,
            "the value is missing, and no status says whether the tree is alive. Give the diameter or the status, or "
            'set inventory.trees_without_dbh = "unmeasured" (alive), "dead", "removed" or "missed" (as if not listed).',
        )
        status[unclear] = TreeStatus.EXCLUDED
    status[status == _UNKNOWN] = TreeStatus.EXCLUDED  # an error has said why
    return status


def _recorded_status(table: Table, keys: SurveySection) -> tuple[NDArray[np.int8], NDArray[np.bool_]]:
    """Return the status that each row records, and mark the rows that state it rather than leave it empty."""
    status, stated = _coded_status(table, keys)
    columns = keys.tree_columns
    if columns.dead or columns.alive:
        alive = np.isin(status, (TreeStatus.LIVE, TreeStatus.UNMEASURED))
        status[dead := flagged_dead(table, columns, alive)] = TreeStatus.DEAD
        for header in filter(None, (columns.dead, columns.alive)):
            stated = stated | dead | is_named(table.labels(header, required=False))
    return status, stated


def _coded_status(table: Table, keys: SurveySection) -> tuple[NDArray[np.int8], NDArray[np.bool_]]:
    header = keys.tree_columns.status
    if not table.has(header):
        return np.zeros(len(table), dtype=np.int8), np.zeros(len(table), dtype=bool)
    mapped = {plain_code(code): word for code, word in keys.status.items()}
    words = STATUS_WORDS | mapped
    codes = read_codes(table, header, required=False, known=words if table.source.missing is None else mapped)
    unknown = [code for code in codes.categories if code not in words]
    table.refuse(
        codes.isin(unknown),
        header,
        f"unknown status {format_list(map(repr, unknown), 20)}. Say under [inventory.status] what each means, like "
        '"{value}" = "live", "removed", "dead", "unmeasured" (alive), "missed" (not found) or "excluded".',
    )
    meanings = [TreeStatus[words[code].upper()] if code in words else _UNKNOWN for code in codes.categories]
    return np.array(meanings, np.int8)[codes.codes], is_named(codes) | ("" in mapped)


def _diameters(table: Table, keys: SurveySection) -> NDArray[np.float64]:
    """Return the largest of each row's diameters in the file's unit, or NaN. Faults are reported elsewhere."""
    quiet = table.collecting([])
    return np.fmax.reduce(
        [quiet.numbers(header, required=False) for header in diameter_headers(table, keys.tree_columns)]
    )


def _without(conditions: Mapping[str, Condition], headers: list[str]) -> dict[str, Condition]:
    return {column: rule for column, rule in conditions.items() if loose(column) not in map(loose, headers)}
