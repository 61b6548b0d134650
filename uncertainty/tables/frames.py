"""Parquet files and DataFrames. A row's "line" is the one it would have in a CSV file."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from uncertainty.errors import InputError
from uncertainty.tables import limits
from uncertainty.tables.column import Column, cell_text, mixed_column, tidy, typed_column
from uncertainty.tables.grid import CellGrid


def read_parquet(name: str, data: bytes, wanted: Callable[[str], bool]) -> CellGrid:
    """Read the cells of a Parquet file."""
    try:
        file = pyarrow.parquet.ParquetFile(pa.py_buffer(data))
        rows, fields = file.metadata.num_rows, file.schema_arrow
        limits.refuse_beyond(name, rows, limits.MOST_ROWS, "rows")
        limits.refuse_beyond(name, len(fields), limits.MOST_COLUMNS, "columns")
        unpacked = sum(file.metadata.row_group(group).total_byte_size for group in range(file.num_row_groups))
        limits.refuse_beyond(name, unpacked, limits.MOST_BYTES, "unpacked bytes")
        headers = [tidy(field.name) if _holds_cells(field) else "" for field in fields]
        columns = {
            position: typed_column(file.read([fields[position].name], use_threads=False).column(0))
            for position, header in enumerate(headers)
            if header and wanted(header)
        }
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{name}: is not a readable Parquet file ({error}). Write it again.") from None
    return CellGrid(name, headers, columns, np.arange(2, rows + 2))


def read_frame(name: str, frame: pd.DataFrame, wanted: Callable[[str], bool]) -> CellGrid:
    """Read the cells of a DataFrame, including a named index."""
    limits.refuse_beyond(name, len(frame), limits.MOST_ROWS, "rows")
    if levels := [level for level in frame.index.names if level is not None and level not in frame.columns]:
        frame = frame.reset_index(levels)
    headers = [cell_text(header) for header in frame.columns]
    columns = {
        position: frame_column(frame.iloc[:, position])
        for position, header in enumerate(headers)
        if header and wanted(header)
    }
    return CellGrid(name, headers, columns, np.arange(2, len(frame) + 2))


def _holds_cells(field: pa.Field) -> bool:
    """Return False for geometries, lists and pandas' unnamed index, which are not columns of a table."""
    opaque = pa.types.is_nested(field.type) or pa.types.is_binary(field.type) or pa.types.is_large_binary(field.type)
    return not opaque and not field.name.startswith("__index_level_")


def frame_column(values: pd.Series) -> Column:
    """Encode a column of any type."""
    try:
        if not isinstance(values.dtype, pd.PeriodDtype):
            return typed_column(pa.array(values, from_pandas=True))
    except (pa.ArrowException, OverflowError):  # numbers and text side by side
        pass
    return mixed_column(values.astype(object).where(values.notna(), "").tolist())
