"""Write worksheets in a common style. Numbers keep all their digits, and text is never read as a formula."""

import functools
import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from uncertainty.errors import InputError
from uncertainty.reports.charts.colours import FAINT, INK, MUTED
from uncertainty.reports.rounding import decimals
from uncertainty.reports.text import SYNTHETIC, printable

if TYPE_CHECKING:
    import xlsxwriter

_LINE_POINTS = 15
_MOST_ROWS = 1_048_576
_MOST_PLACES = 10
_FLAGS, _NUMBERS = (bool, np.bool_), (float, int, np.number)


class Number(NamedTuple):
    """A number with the count of decimals that its cell shows."""

    value: float
    places: int

    @classmethod
    def within(cls, value: float, spread: float) -> "Number":
        """Return the number with the decimals that its uncertainty `spread` supports."""
        return cls(value, decimals(value, spread))


class Heading(NamedTuple):
    """A column's heading and its width in characters."""

    text: str
    width: int = 13
    numeric: bool = True


class Book:
    """A workbook with a cache of its cell formats."""

    def __init__(self, workbook: "xlsxwriter.Workbook", *, synthetic: bool) -> None:
        self.workbook, self.synthetic = workbook, synthetic
        self._formats: dict[tuple[tuple[str, Any], ...], Any] = {}

    def format(self, **properties: Any) -> Any:
        """Return the cell format with these properties."""
        key = tuple(properties.items())
        if key not in self._formats:
            self._formats[key] = self.workbook.add_format({"valign": "top", "font_color": INK, **properties})
        return self._formats[key]


class Sheet:
    """A worksheet with a title, paragraphs and tables, written from the top down into columns of fixed widths."""

    def __init__(self, book: Book, name: str, title: str, widths: Sequence[int]) -> None:
        self._book, self._widths, self._row = book, widths, 0
        self._cell_formats: dict[tuple[str, ...], dict[tuple[str, bool, bool], Any]] = {}
        self._sheet = book.workbook.add_worksheet(name)
        self._sheet.hide_gridlines(2)
        self._sheet.set_landscape()
        self._sheet.set_paper(9)  # A4
        self._sheet.set_margins(left=0.4, right=0.4, top=0.5)
        self._sheet.fit_to_pages(1, 0)
        centre = "&CSynthetic data" if book.synthetic else ""
        self._sheet.set_footer(f"&L&A{centre}&R&P / &N")  # sheet name on the left, page numbers on the right
        for column, width in enumerate(widths):
            self._sheet.set_column(column, column, width)
        self.paragraph(title, bold=True, font_size=14)
        if book.synthetic:
            self.paragraph(SYNTHETIC, italic=True, bg_color="#fff6e0")

    def paragraph(self, text: str, **style: Any) -> None:
        """Write text across the first columns, in a row that is high enough for it."""
        columns = min(len(self._widths), 1 + int(np.searchsorted(np.cumsum(self._widths), 120)))
        scale = style.get("font_size", 11) / 11
        cell_format = self._book.format(text_wrap=True, **style)
        if columns > 1:
            self._sheet.merge_range(self._row, 0, self._row, columns - 1, "", cell_format)
        self._sheet.write_string(self._row, 0, printable(text), cell_format)
        self._sheet.set_row(self._row, scale * _LINE_POINTS * _lines(text, sum(self._widths[:columns]) / scale) + 3)
        self._row += 1

    def note(self, text: str) -> None:
        """Write a paragraph in a muted colour."""
        self.paragraph(text, font_color=MUTED)

    def table(
        self,
        headings: Sequence[Heading],
        rows: Iterable[Sequence[object]],
        total: Sequence[object] = (),
        *,
        main: bool = True,
    ) -> None:
        """Write a table. The `main` table of a sheet keeps its headings in view, and has filters if it has no total."""
        self._row += 1
        first = self._row
        for column, heading in enumerate(headings):
            style = {"bold": True, "text_wrap": True, "valign": "bottom", "bg_color": FAINT, "bottom": 1}
            cell_format = self._book.format(
                **style, align="right" if heading.numeric else "left", indent=int(not heading.numeric and column > 0)
            )
            self._sheet.write_string(first, column, printable(heading.text), cell_format)
        widths = zip(headings, self._widths, strict=False)
        lines = max(_lines(heading.text, width - 3) for heading, width in widths)
        self._sheet.set_row(first, _LINE_POINTS * (lines + 1 if main else lines))  # a line for the filter buttons
        self._row += 1
        for row in rows:
            self._cells(headings, row, bottom=1, bottom_color=FAINT)
        if main:
            self._sheet.freeze_panes(first + 1, 1)
            self._sheet.repeat_rows(first)
            if not total:
                self._sheet.autofilter(first, 0, self._row - 1, len(headings) - 1)
        if total:
            self._cells(headings, total, bold=True, top=1)
        self._row += 1

    def _cells(self, headings: Sequence[Heading], row: Sequence[object], **style: Any) -> None:
        if self._row >= _MOST_ROWS:
            raise InputError(
                f'The sheet "{self._sheet.name}" would need more rows than Excel has. Write a .csv report.'
            )
        lines, formats = 1, self._cell_formats.setdefault(tuple(style), {})
        for column, (heading, cell) in enumerate(zip(headings, row, strict=True)):
            value, places = cell if type(cell) is Number else (cell, None)
            if isinstance(value, _FLAGS):
                value = "yes" if value else "no"
            if isinstance(value, str) and value:
                lines = max(lines, _lines(value, self._widths[column] - 1))
                write, value, shown = self._sheet.write_string, printable(value), "@"
            elif isinstance(value, _NUMBERS) and math.isfinite(value):
                write, shown = self._sheet.write_number, _number_format(places)
            else:
                write, value, shown = self._sheet.write_blank, None, ""
            if (key := (shown, heading.numeric, column > 0)) not in formats:
                formats[key] = self._book.format(**style, **_cell_style(*key))
            write(self._row, column, value, formats[key])
        if lines > 1:
            self._sheet.set_row(self._row, _LINE_POINTS * lines)
        self._row += 1


def _lines(text: str, width: float) -> int:
    return max(1, math.ceil(len(text) / width))


def _cell_style(number_format: str, numeric: bool, indented: bool) -> dict[str, Any]:
    if not number_format:
        return {}
    side = {"align": "right"} if numeric else {"align": "left", "indent": int(indented)}
    return {
        **side,
        "num_format": number_format,
        **({"text_wrap": True, "quote_prefix": True} if number_format == "@" else {}),
    }


@functools.cache
def _number_format(places: int | None) -> str:
    if places is None:
        return "General"
    return "0.0E+00" if places > _MOST_PLACES else "#,##0" + ("." + "0" * places if places > 0 else "")


def write_table_sheet(
    book: Book, name: str, note: str, headings: Sequence[Heading], rows: Iterable[Sequence[object]]
) -> None:
    """Write a worksheet that holds a note and one table."""
    sheet = Sheet(book, name, name, [heading.width for heading in headings])
    sheet.note(note)
    sheet.table(headings, rows)


def label_heading(name: str, cells: Iterable[object]) -> Heading:
    """Return the heading of a column of labels, wide enough for its cells."""
    longest = max(len(name), *(len(str(cell)) for cell in set(cells)), 4)
    return Heading(name.replace("_", " ").capitalize(), min(longest + 4, 44), numeric=False)
