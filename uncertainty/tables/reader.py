"""Read a table from where the study says it is."""

import io

import numpy as np
import pandas as pd

from uncertainty.errors import InputError
from uncertainty.tables.source import TableSource
from uncertainty.tables.table import Table


def read_table(source: TableSource) -> Table:
    """The table with trimmed cells and headers."""
    if source.frame is not None:
        name, cells = "the DataFrame", source.frame.astype(str).fillna("")
    else:
        name = source.path
        try:
            cells = pd.read_csv(io.BytesIO(source.read_bytes()), dtype=str, keep_default_na=False)
        except ValueError as error:
            raise InputError(f"{name}: not a readable table ({error}). Save it as CSV in UTF-8.") from None
    cells = pd.DataFrame({str(header).strip().casefold(): cells[header].str.strip() for header in cells})
    return Table(name, cells, np.arange(2, len(cells) + 2))
