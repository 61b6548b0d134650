"""`uncertainty.report`."""

from os import PathLike, fspath

from uncertainty.api.result import Result, open_store
from uncertainty.reports.files import page_beside, write_report


def report(
    store: Result | str | PathLike[str], output: str | PathLike[str] | None = None, *, force: bool = False
) -> str:
    """Write a finished store's report as .html, .xlsx or .csv, by default as NAME.html beside it; returns where.

    An earlier report is replaced, any other file only with `force`.
    """
    reader = (store if isinstance(store, Result) else open_store(store)).store
    location = page_beside(reader) if output is None else fspath(output)
    write_report(reader, location, force=force)
    return location
