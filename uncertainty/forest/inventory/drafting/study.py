"""Recognise a built-in layout, or sort the files into trees and plots, and write a study for them."""

import os
import zipfile
from collections.abc import Sequence
from pathlib import Path

from uncertainty.errors import InputError, format_list
from uncertainty.forest.inventory.drafting.mapping import FoundTable, draft_mapping, quoted
from uncertainty.forest.inventory.layouts.fiadb import stock_evaluations
from uncertainty.study.inventory import LAYOUT_TABLES, table_name
from uncertainty.tables.archives import is_workbook, unpack
from uncertainty.tables.reader import read_table
from uncertainty.tables.source import TableSource
from uncertainty.tables.workbooks import sheet_names

_IDENTIFYING_TABLES = {"bwi-bw": "baeume.", "bwi": "b3_baeume", "fiadb": "pop_stratum", "ifn": "pcmayores"}


def draft_study(files: Sequence[Path], folder: Path) -> str:
    """Return the text of a study for these files, with paths relative to `folder`."""
    sources = [source for file in files for source in _sources(file)]
    names = {table_name(source.member or source.path): source for source in sources}
    layouts = [layout for layout, telling in _IDENTIFYING_TABLES.items() if any(n.startswith(telling) for n in names)]
    if layouts:
        lines = _ready_layout(layouts[0], names, folder)
    else:
        lines = draft_mapping([sheet for source in sources for sheet in _sheets(source, folder)])
    head = [
        "# Drafted by `uncertainty init --from`. Settle each comment in capitals, then run `uncertainty check`.",
        "",
    ]
    tail = ["", "# With two surveys of the same plots, this adds a projection:", "# [projection]", "# years = 50", ""]
    return "\n".join([*head, *lines, *tail])


def _sources(file: Path) -> list[TableSource]:
    """Return the file itself, or the tables in a folder or a zip archive."""
    if file.is_dir():
        if found := [TableSource(path=str(path)) for path in sorted(file.iterdir()) if table_name(path.name)]:
            return found
        raise InputError(f"{file}: holds no CSV, Excel or Parquet file. Name the files themselves.")
    if file.suffix.lower() == ".zip" and zipfile.is_zipfile(file):
        with zipfile.ZipFile(file) as archive:
            members = [name for name in archive.namelist() if table_name(name) and not Path(name).name.startswith(".")]
        if len(members) > 1:
            return [TableSource(path=str(file), member=member) for member in members]
    return [TableSource(path=str(file))]


def _sheets(source: TableSource, folder: Path) -> list[FoundTable]:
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
    options = [f"{key} = {quoted(value)}" for key in ("member", "sheet") if (value := getattr(source, key))]
    return f"{{ path = {text}, {', '.join(options)} }}" if options else text


def _ready_layout(layout: str, sources: dict[str, TableSource], folder: Path) -> list[str]:
    tables = {name: sources[name.casefold()] for name in LAYOUT_TABLES[layout] if name.casefold() in sources}
    lines = ["[inventory]", f"layout = {quoted(layout)}"]
    if layout == "fiadb" and "POP_STRATUM" in tables:
        evalids = stock_evaluations(read_table(tables["POP_STRATUM"], ["EVALID"]))
        lines += [f"# CHECK: the latest evaluation for stock, of {format_list(evalids, 30)}."]
        lines += [f"evalid = {quoted(evalid)}" for evalid in evalids[:1]]
    lines += ["", "[inventory.tables]", *(f"{quoted(n)} = {_written(source, folder)}" for n, source in tables.items())]
    if layout == "ifn":
        lines += ["", "# CHECK: the files do not date IFN2. Without its year, ten years before IFN3 are assumed."]
        lines += ["# [inventory.by_survey.IFN2]", "# year = 1990"]
    return lines + (["", "[biomass]", 'functions = "supplied"'] if layout == "fiadb" else [])
