"""Cells of a spreadsheet that are merged over several rows. The file holds their value only in the first row."""

import io
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple
from xml.etree import ElementTree

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


class MergedRows(NamedTuple):
    """A merged range by its first column and its first and last row, all counted from 0."""

    column: int
    first: int
    last: int


def fill_merged(rows: list[list[Any]], ranges: Iterable[MergedRows], header: int) -> dict[int, list[int]]:
    """Copy each merged value below the header into the rows that it covers. Return their lines by column.

    A row without a value of its own stays empty: it is the lower part of the row above, not a second record.
    """
    ranges = [merged for merged in ranges if header < merged.first < min(merged.last, len(rows) - 1)]
    has_values = [any(cell != "" for cell in row) for row in rows] if ranges else []
    lines: dict[int, list[int]] = {}
    for column, first, last in ranges:
        if column >= len(rows[first]) or rows[first][column] == "":
            continue
        for index in range(first + 1, min(last + 1, len(rows))):
            if has_values[index] and rows[index][column] == "":
                rows[index][column] = rows[first][column]
                lines.setdefault(column, []).append(index + 1)
    return lines


def open_document_ranges(data: bytes, sheet: str) -> Iterator[MergedRows]:
    """Yield the merged ranges of an OpenDocument sheet. Other workbooks yield none."""
    if not zipfile.is_zipfile(io.BytesIO(data)):
        return
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        xml = archive.read("content.xml") if "content.xml" in archive.namelist() else b""
    if b"number-rows-spanned" not in xml:
        return
    for table in ElementTree.fromstring(xml).iter(f"{_TABLE}table"):
        index = 0
        for row in table.iter(f"{_TABLE}table-row") if table.get(f"{_TABLE}name") == sheet else ():
            column = 0
            for cell in row:
                yield MergedRows(column, index, index + _count(cell, "rows-spanned") - 1)
                column += _count(cell, "columns-repeated")
            index += _count(row, "rows-repeated")


def _count(element: ElementTree.Element, what: str) -> int:
    text = element.get(f"{_TABLE}number-{what}", "")
    return int(text) if text.isdecimal() else 1
