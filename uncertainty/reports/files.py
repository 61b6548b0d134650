"""Write a report in the format that its ending names, over nothing but an earlier report."""

import uuid
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from uncertainty.errors import InputError
from uncertainty.reports.document import compose
from uncertainty.reports.page import is_our_page, render_page
from uncertainty.reports.remembering import remembering
from uncertainty.reports.tidy import is_our_csv, render_csv
from uncertainty.reports.workbook import is_our_workbook, render_workbook
from uncertainty.store.files import Files, StoreFailure, explained
from uncertainty.store.layout import Address
from uncertainty.store.reader import StoreReader


class _Format(NamedTuple):
    render: Callable[[StoreReader], bytes]
    is_ours: Callable[[bytes], bool]


_FORMATS = {
    ".html": _Format(lambda store: render_page(compose(store)), is_our_page),
    ".xlsx": _Format(render_workbook, is_our_workbook),
    ".csv": _Format(render_csv, is_our_csv),
}


def write_report(store: StoreReader, target: Address, *, force: bool = False) -> None:
    """Write the whole file or none of it."""
    ending = PurePosixPath(target.location).suffix.lower()
    if ending not in _FORMATS:
        raise InputError(f"{target}: the ending names no format. End the name with one of {', '.join(_FORMATS)}.")
    file = target.files
    try:
        earlier = file.read("")
        if earlier is not None and not force and not _FORMATS[ending].is_ours(earlier):
            raise InputError(
                f"{target} exists and is not a report as this program wrote it. "
                "Name another file with `uncertainty report STORE -o FILE`, or add --force there."
            )
        _write(file, _FORMATS[ending].render(remembering(store)))
    except StoreFailure as failure:
        if not str(failure).startswith(f"{target}:"):  # the store could not be read
            raise
        raise InputError(f"{failure} Close the file if it is open, or name another with -o.") from None


def _write(file: Files, content: bytes) -> None:
    if not file.local:
        file.write({"": content})
        return
    path = Path(file.location)
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    with explained(file.location, "written"):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(content)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
