"""Find the tables of a ready layout by their usual names, in a folder, a zip archive or an SQLite database."""

import re
import zipfile
from pathlib import Path, PurePosixPath

from uncertainty.errors import InputError, format_list
from uncertainty.tables.archives import unpack
from uncertainty.tables.databases import SUFFIXES, database_tables, is_database
from uncertainty.tables.source import TableSource

_FILE_NAME = re.compile(r"(?:([a-z]{2})_)?(.+?)(?:\.(?:csv|tsv|txt|gz|zip|xlsx?|ods|parquet))+")  # as RI_TREE.csv
_Source = dict[str, str]


def table_name(file_name: str) -> str:
    """Return a file's name in the lower-case form by which the built-in layouts know their tables."""
    found = _FILE_NAME.fullmatch(PurePosixPath(file_name).name.casefold())
    return found[2] if found else ""


def list_tables(folder: str, base: Path) -> list[_Source]:
    """Return the keys of a `TableSource` for each table in a folder, a zip archive or a database."""
    place = base / Path(folder).expanduser()
    try:
        if is_database(place):
            return [{"path": folder, "table": table} for table in database_tables(folder, place)]
        if place.is_file():
            with zipfile.ZipFile(place) as archive:
                files = [{"path": folder, "member": file} for file in archive.namelist()]
        else:
            files = [{"path": str(PurePosixPath(folder) / file.name)} for file in sorted(place.iterdir())]
        return [table for file in files if not _file_name(file).startswith(".") for table in _tables_of(file, base)]
    except (OSError, zipfile.BadZipFile):
        raise ValueError(
            f"{place} is neither a folder nor a zip archive nor an SQLite database. Paths are relative to the study."
        ) from None
    except InputError as error:
        raise ValueError(str(error)) from None


def name_of(source: _Source) -> str:
    """Return the name by which the built-in layouts know a table of `list_tables`."""
    return source["table"].casefold() if "table" in source else table_name(_file_name(source))


def tables_named(sources: list[_Source], names: list[str], *, by_state: bool) -> dict[str, _Source | list[_Source]]:
    """Return the source of each of these tables that exists. With `by_state`, a table may have one for each state."""
    found: dict[str, _Source | list[_Source]] = {}
    for name in names:
        fitting = [source for source in sources if name_of(source) == name.casefold()]
        states = {_state(source) for source in fitting}
        if len(fitting) > 1 and not (by_state and len(states) == len(fitting) and "" not in states):
            files = format_list(source.get("member", source["path"]) for source in fitting)
            raise ValueError(f'there are {files}. Choose one under [inventory.tables]: "{name}" = ...')
        if fitting:
            found[name] = fitting if len(fitting) > 1 else fitting[0]
    return found


def _tables_of(file: _Source, base: Path) -> list[_Source]:
    name = _file_name(file).casefold()
    if "member" not in file and re.fullmatch(r"(sqlite_fiadb_\w+|[a-z]{2}_csv)\.zip", name):  # as DataMart names them
        return list_tables(file["path"], base)
    if not name.endswith(SUFFIXES) or name == "thumbs.db":
        return [file] if table_name(name) else []
    source = TableSource.model_validate(file, context={"folder": base})
    content = unpack(source)[1] if "member" in file else source.file
    return [file | {"table": table} for table in database_tables(_file_name(file), content)]


def _file_name(source: _Source) -> str:
    return PurePosixPath(source.get("member", source["path"])).name


def _state(source: _Source) -> str:
    """Return the state in the name of a file, such as RI in RI_TREE.csv and in SQLite_FIADB_RI.db, or else ""."""
    pattern = r".*_([a-z]{2})\.\w+" if "table" in source else r"([a-z]{2})_.*"
    return found[1] if (found := re.fullmatch(pattern, _file_name(source).casefold())) else ""
