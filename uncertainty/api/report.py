"""`uncertainty.report`."""

from os import PathLike

from uncertainty.api.result import Result, open_store
from uncertainty.reports.files import write_report
from uncertainty.store.layout import Address


def report(
    store: Result | str | PathLike[str], output: str | PathLike[str] | None = None, *, force: bool = False
) -> str:
    """Write a finished store's report as .html, .xlsx or .csv, by default as NAME.html beside it; returns where.

    An earlier report is replaced, any other file only with `force`.
    """
    result = store if isinstance(store, Result) else open_store(store)
    target = Address.of(result._reader.address.beside(".html") if output is None else output)
    write_report(result._report, target, force=force)
    return target.location
