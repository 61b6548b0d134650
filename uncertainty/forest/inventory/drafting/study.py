"""Recognise a built-in layout, or sort the files into trees and plots, and write a study for them."""

import os
import zipfile
from collections.abc import Sequence
from pathlib import Path

from uncertainty.errors import InputError
from uncertainty.forest.inventory.drafting.codes import FoundTable
from uncertainty.forest.inventory.drafting.mapping import draft_mapping
from uncertainty.forest.inventory.drafting.ready_layouts import draft_by_names, draft_forestgeo
from uncertainty.forest.inventory.drafting.toml_text import quoted
from uncertainty.study.layout_files import list_tables
from uncertainty.tables.archives import is_workbook, unpack
from uncertainty.tables.databases import is_database
from uncertainty.tables.reader import read_table
from uncertainty.tables.source import TableSource
from uncertainty.tables.workbooks import sheet_names


def draft_study(files: Sequence[Path], folder: Path) -> str:
    """Return the text of a study for these files, with paths relative to `folder`."""
    sources = [source for file in files for source in _sources(file)]
    lines = draft_by_names(sources, lambda source: _written(source, folder))
    if not lines:
        sheets = [sheet for source in sources for sheet in _sheets(source, folder)]
        lines = draft_forestgeo(sheets) or draft_mapping(sheets)
    head = [
        "# Drafted by `uncertainty init --from`. Settle each comment in capitals, then run `uncertainty check`.",
        "",
    ]
    tail = ["", "# With two surveys of the same plots, this adds a projection:", "# [projection]", "# years = 50", ""]
    return "\n".join([*head, *lines, *tail])


def _sources(file: Path) -> list[TableSource]:
    """Return the file itself, or the tables in a folder, a zip archive or a database."""
    if file.is_dir() or is_database(file) or (file.suffix.lower() == ".zip" and zipfile.is_zipfile(file)):
        try:
            found = [TableSource.model_validate(source) for source in list_tables(str(file), Path())]
        except ValueError as error:
            raise InputError(str(error)) from None
        if file.is_dir() and not found:
            raise InputError(f"{file}: holds no CSV, Excel or Parquet file. Name the files themselves.")
        if file.is_dir() or len(found) > 1 or any(source.table for source in found):
            return found
    return [TableSource(path=str(file))]


def _sheets(source: TableSource, folder: Path) -> list[FoundTable]:
    if source.table:
        return [FoundTable(_written(source, folder), source.table, read_table(source))]
    name, data = unpack(source)
    names = sheet_names(name, data) if is_workbook(data) else []
    if len(names) < 2:
        return [FoundTable(_written(source, folder), Path(name).name, read_table(source))]
    sheets, faults = [], []
    for own in (source.model_copy(update={"sheet": sheet}) for sheet in names):
        try:
            sheets.append(FoundTable(_written(own, folder), own.sheet or "", read_table(own)))
        except InputError as error:  # a workbook may have empty sheets
            faults.append(error)
    if not sheets:
        raise faults[0]
    return sheets


def _written(source: TableSource, folder: Path) -> str:
    """Write the source as a TOML value, with its path relative to the study."""
    path = Path(source.path).absolute()
    try:
        text = quoted(Path(os.path.relpath(path.parent.resolve() / path.name, folder.resolve())).as_posix())
    except ValueError:  # on another drive
        text = quoted(path.as_posix())
    options = [f"{key} = {quoted(value)}" for key in ("member", "sheet", "table") if (value := getattr(source, key))]
    return f"{{ path = {text}, {', '.join(options)} }}" if options else text
