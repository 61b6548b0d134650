"""A user's table. Cells are text until a caller asks for numbers, and every row knows its line."""

from dataclasses import dataclass, replace
from typing import NoReturn

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from uncertainty.errors import InputError, listing, suggestion

_MISSING = ("", "na", "nan", "n/a", "null")


@dataclass(frozen=True)
class Table:
    """Columns are looked up without regard to letter case; `columns` gives them in lower case."""

    name: str
    cells: pd.DataFrame
    lines: NDArray[np.int64]

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def columns(self) -> list[str]:
        """The headers, trimmed and in lower case."""
        return list(self.cells.columns)

    def has(self, column: str) -> bool:
        """Whether the table has this column."""
        return column.casefold() in self.cells.columns

    def require(self, *columns: str) -> None:
        """Refuse a table that lacks one of these columns."""
        for column in columns:
            if not self.has(column):
                raise InputError(
                    f'{self.name}: the column "{column}" is missing; add it or rename one. '
                    + suggestion(column, self.columns)
                )

    def select(self, rows: NDArray[np.bool_]) -> "Table":
        """The chosen rows, which keep their line numbers."""
        return replace(self, cells=self.cells[rows], lines=self.lines[rows])

    def text(self, column: str, *, required: bool = True) -> pd.Categorical:
        """Trimmed text; an empty cell is "" unless it is refused. Words such as "NA" stay as they are."""
        self.require(column)
        values = pd.Categorical(self.cells[column.casefold()])
        if required:
            self.refuse(np.asarray(values == ""), column, "the cell is empty. Fill it in or delete the row.")
        return values

    def numbers(self, column: str, *, required: bool = True) -> NDArray[np.float64]:
        """Finite numbers; a missing value is NaN unless it is refused."""
        self.require(column)
        cells = self.cells[column.casefold()]
        missing = cells.str.casefold().isin(_MISSING).to_numpy()
        values: NDArray[np.float64] = pd.to_numeric(cells, errors="coerce").to_numpy(dtype=np.float64, copy=True)
        self.refuse(~np.isfinite(values) & ~missing, column, "{value} is not a number. Write it like 12.5.")
        if required:
            self.refuse(missing, column, "the value is missing. Fill it in or delete the row.")
        return values

    def years(self, column: str, *, required: bool = True) -> NDArray[np.float64]:
        """Years, which may have a fraction."""
        return self.numbers(column, required=required)

    def refuse(self, rows: NDArray[np.bool_], column: str, message: str) -> None:
        """Raise if any row is marked. `{value}` in the message stands for the first marked cell."""
        if rows.any():
            marked = np.flatnonzero(rows)
            more = f" The same on line {listing(self.lines[marked[1:]])}." if len(marked) > 1 else ""
            self.fail(int(marked[0]), column, message + more)

    def fail(self, row: int, column: str, message: str) -> NoReturn:
        """Raise an error that names file, line and column."""
        value = self.cells[column.casefold()].iloc[row] if self.has(column) else ""
        raise InputError(f"{self.name}, line {self.lines[row]}, {column}: {message.replace('{value}', value)}")
