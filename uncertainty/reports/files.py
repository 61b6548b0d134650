"""Write a report in the format that its ending names, over nothing but an earlier report."""

import uuid
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import NamedTuple

import fsspec

from uncertainty.errors import InputError
from uncertainty.reports.document import compose
from uncertainty.reports.page import is_our_page, render_page
from uncertainty.store.reader import StoreReader


class _Format(NamedTuple):
    render: Callable[[StoreReader], bytes]
    is_ours: Callable[[bytes], bool]


_FORMATS = {
    ".html": _Format(lambda store: render_page(compose(store)), is_our_page),
}


def page_beside(store: StoreReader) -> str:
    """NAME.html for the store NAME.zarr."""
    return str(store.address).rstrip("/\\").removesuffix(".zarr") + ".html"


def write_report(store: StoreReader, location: str, *, force: bool = False) -> None:
    """Write the whole file or none of it."""
    ending = PurePosixPath(location).suffix.lower()
    if ending not in _FORMATS:
        raise InputError(f"{location}: the ending names no format. End the name with {' or '.join(_FORMATS)}.")
    try:
        system, path = fsspec.url_to_fs(location)
        if system.isdir(path):
            raise InputError(f"{location} is a folder. Name a file with -o.")
        if system.exists(path) and not force and not _FORMATS[ending].is_ours(system.cat_file(path)):
            raise InputError(
                f"{location} exists and is no report as this program wrote it. "
                "Name another file with `uncertainty report STORE -o FILE`, or add --force there."
            )
        content, draft = _FORMATS[ending].render(store), f"{path}.{uuid.uuid4().hex[:8]}.part"
        system.makedirs(path.rpartition("/")[0] or "/", exist_ok=True)
        try:
            system.pipe_file(draft, content)
            system.mv(draft, path)
        finally:
            if system.exists(draft):
                system.rm_file(draft)
    except OSError as error:
        raise InputError(
            f"{location}: cannot be written ({error.strerror or error}). Close it if it is open, or name another file."
        ) from None
