"""Read and check the columns of a category table."""

import difflib
import re
from typing import NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from uncertainty.arrays import Floats
from uncertainty.errors import InputError, suggestion
from uncertainty.ipcc.categories import multipliers
from uncertainty.sampling.distributions import Distribution, Fixed
from uncertainty.study.categories import Shape
from uncertainty.tables.table import Table

YEARS = ("base_year", "latest_year")
INPUTS = ("activity", "factor")

_ENDINGS = ("uncertainty_pct", "minus_pct", "plus_pct", "distribution", "correlated", "group")
_COLUMNS = ("category", "gas", *YEARS, "reference", *(f"{kind}_{ending}" for kind in INPUTS for ending in _ENDINGS))
_NOTATION_KEYS = {"NO", "NE", "IE", "NA", "C"}
_YES_OR_NO = dict.fromkeys(("yes", "y", "true", "1", "1.0"), True) | dict.fromkeys(
    ("no", "n", "false", "0", "0.0"), False
)
_A_TOTAL = re.compile(r"((grand|national|net) )*(totals?|sum|summe|gesamt|insgesamt)\b", re.IGNORECASE)
_LIKE_A_TYPO = 0.8  # difflib's ratio


class Emissions(NamedTuple):
    """The emissions of all categories in one year. A notation key counts as 0."""

    values: Floats
    keys: NDArray[np.str_]  # "" where the cell is a number


class Uncertainty(NamedTuple):
    """The uncertainty of the activity data or of the emission factor in one row."""

    distribution: Distribution
    correlated: bool  # between the two years
    group: str  # rows of one group share the error


def unused_columns(table: Table) -> list[str]:
    """Return the columns that are not used. Refuse one that looks like a misspelling of a known column."""
    table.require("category", *YEARS)
    unused = [column for column in table.columns if column not in _COLUMNS]
    for column in unused:
        missing = [known for known in _COLUMNS if not table.has(known)]
        if column.startswith(("activity_", "factor_")) or difflib.get_close_matches(column, missing, 1, _LIKE_A_TYPO):
            raise InputError(
                f'{table.name}: the column "{column}" is not known; rename or delete it. {suggestion(column, missing)}'
            )
    return unused


def words(table: Table, column: str) -> list[str]:
    """Return an optional column of text, with "" for each missing value."""
    return list(table.labels(column, required=False)) if table.has(column) else [""] * len(table)


def refuse_totals(table: Table) -> None:
    """Refuse a row that looks like a sum of other rows, because it would be counted twice."""
    totals = np.array([bool(_A_TOTAL.match(name)) for name in table.text("category")])
    table.refuse(
        totals, "category", '"{value}" looks like a sum of other rows. Delete the row, or rename it if it is not.'
    )


def emissions(table: Table, column: str) -> Emissions:
    """Read a column of emissions. A cell holds a number, a notation key, or several keys as in "NO,IE"."""
    cells = list(table.text(column, required=False))  # here NA is a notation key
    table.refuse(np.array(cells) == "", column, "the cell is empty. Write a number, or NO, NE, IE, NA or C.")
    parts = [re.split(r"[\s,;/]+", cell.upper()) if cell.upper() != "N/A" else ["NA"] for cell in cells]
    keys = np.array([", ".join(part) if set(part) <= _NOTATION_KEYS else "" for part in parts])
    values = np.zeros(len(table))
    if (keys == "").any():
        values[keys == ""] = table.select(keys == "").numbers(column)
    return Emissions(values, keys)


def uncertainties(table: Table, kind: str, needed: NDArray[np.bool_], default_shape: str) -> list[Uncertainty]:
    """Read each row's uncertainty of "activity" or "factor". Rows that are not `needed` get no uncertainty."""
    if not (table.has(f"{kind}_minus_pct") or table.has(f"{kind}_plus_pct")):
        table.require(f"{kind}_uncertainty_pct")
    found = [Uncertainty(Fixed(1.0), kind == "factor", "")] * len(table)
    rows = table.select(needed)
    uncertainties_by_row = zip(
        _distributions(rows, kind, default_shape), _correlated(rows, kind), words(rows, f"{kind}_group"), strict=True
    )
    for row, parts in zip(np.flatnonzero(needed), uncertainties_by_row, strict=True):
        found[row] = Uncertainty(*parts)
    return found


def _distributions(table: Table, kind: str, default_shape: str) -> list[Distribution]:
    both_column, minus_column, plus_column, shape_column = (f"{kind}_{ending}" for ending in _ENDINGS[:4])
    both, minus, plus = (_percentages(table, column) for column in (both_column, minus_column, plus_column))
    for column, values in ((both_column, both), (plus_column, plus)):
        table.refuse(values < 0, column, "{value} is negative. Write the uncertainty without a sign.")
    limits = ~np.isnan(minus)
    table.refuse(limits & np.isnan(plus), plus_column, f"the value is missing beside {minus_column}. Give both limits.")
    table.refuse(
        ~limits & ~np.isnan(plus), minus_column, f"the value is missing beside {plus_column}. Give both limits."
    )
    table.refuse(limits & ~np.isnan(both), both_column, "the row also has two limits. Keep this cell or those.")
    table.refuse(
        ~limits & np.isnan(both),
        both_column,
        "the uncertainty is missing. Give it in percent; write 0 if the other column holds the whole of it.",
    )
    distributions = []
    for row, shape in enumerate(word.casefold() for word in words(table, shape_column)):
        if shape and shape not in get_args(Shape):
            table.fail(row, shape_column, f'"{{value}}" is not known. {suggestion(shape, get_args(Shape))}')
        try:
            distributions.append(
                multipliers.between(shape or "lognormal", abs(minus[row]), plus[row])
                if limits[row]
                else multipliers.symmetric(shape or default_shape, both[row])
            )
        except ValueError as error:
            table.fail(row, minus_column, str(error))
    return distributions


def _percentages(table: Table, column: str) -> Floats:
    return table.numbers(column, required=False) if table.has(column) else np.full(len(table), np.nan)


def _correlated(table: Table, kind: str) -> list[bool]:
    column = f"{kind}_correlated"
    answers = [word.casefold() for word in words(table, column)]
    table.refuse(
        np.array([answer not in ("", *_YES_OR_NO) for answer in answers], dtype=bool),
        column,
        '"{value}" is neither yes nor no. For a partial correlation write no, and add [[correlations]] to the study.',
    )
    return [_YES_OR_NO.get(answer, kind == "factor") for answer in answers]
