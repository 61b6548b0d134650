"""Tell the user what was inferred or passed over in a small table."""

from collections.abc import Iterable

from uncertainty.core.model import ModelInfo
from uncertainty.errors import Finding, format_list
from uncertainty.tables.column import loose
from uncertainty.tables.table import Table


def note_unused(table: Table, used: Iterable[str], info: ModelInfo) -> None:
    """The reader's notes, and a warning for other columns: a misspelt one would leave a default in its place."""
    info.findings += [Finding("note", "tables", note) for note in table.notes]
    known = {loose(column) for column in (*used, "reference")}
    if unused := [header for header in table.headers if loose(header) not in known]:
        info.findings.append(Finding("warning", "tables", f"{table.name}: not used: {format_list(unused, 12)}."))
