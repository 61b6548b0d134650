"""Unpack gzip and zip, within the limits. The content tells the form of a file; its ending does not matter."""

import gzip
import io
import zipfile
import zlib
from pathlib import PurePosixPath

from uncertainty.errors import InputError, format_list, suggestion
from uncertainty.tables import limits
from uncertainty.tables.source import TableSource

_GZIP, _ZIP, _OLD_EXCEL = b"\x1f\x8b", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_PIECE_BYTES = 1 << 24
DAMAGE = (OSError, EOFError, RuntimeError, zlib.error, zipfile.BadZipFile)  # a password raises RuntimeError


def unpack(source: TableSource) -> tuple[str, bytes]:
    """Return the table's name for messages, and its unpacked content."""
    name, data = source.path, source.read_bytes()
    most = limits.most_unpacked_bytes(len(data))
    try:
        if data.startswith(_ZIP) and not is_workbook(data):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                member = _choose_member(archive, source)
                name = f"{name}/{member.filename}"
                limits.refuse_beyond(name, member.file_size, most, "unpacked bytes")
                data = archive.read(member)
        if data.startswith(_GZIP):
            data = _gunzip(name, data, most)
        if data.startswith(_ZIP):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                limits.refuse_beyond(name, sum(part.file_size for part in archive.infolist()), most, "unpacked bytes")
    except DAMAGE as error:
        raise InputError(f"{name}: cannot be unpacked ({error}). Copy it again, or unpack it yourself.") from None
    return name, data


def is_workbook(data: bytes) -> bool:
    """Return whether the content is an Excel or OpenDocument spreadsheet."""
    if data.startswith(_ZIP):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return not _WORKBOOK_PARTS.isdisjoint(archive.namelist())
    return data.startswith(_OLD_EXCEL)


def _choose_member(archive: zipfile.ZipFile, source: TableSource) -> zipfile.ZipInfo:
    members = {
        member.filename: member
        for member in archive.infolist()
        if not member.is_dir() and not PurePosixPath(member.filename).name.startswith(".")  # macOS adds ._NAME
    }
    names = list(members)
    if source.member is not None:
        wanted = source.member.replace("\\", "/").casefold()
        names = [name for name in names if wanted in (name.casefold(), PurePosixPath(name).name.casefold())]
    if not names:
        what = f'"{source.member}"' if source.member else "table"
        raise InputError(f"{source.path}: holds no {what}. {suggestion(source.member or '', members)}")
    if len(names) > 1:
        raise InputError(
            f"{source.path}: holds {format_list(names, 16)}. Name one: {source.setting('member', names[0])}."
        )
    return members[names[0]]


def _gunzip(name: str, data: bytes, most: int) -> bytes:
    unpacked = io.BytesIO()
    with gzip.open(io.BytesIO(data)) as file:
        while piece := file.read(_PIECE_BYTES):
            limits.refuse_beyond(name, unpacked.tell() + len(piece), most, "unpacked bytes")
            unpacked.write(piece)
    return unpacked.getvalue()
