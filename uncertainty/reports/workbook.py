"""The report as an Excel workbook."""

import io
import json
import math
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
import xlsxwriter

from uncertainty.comparison.report.sheets import write_comparison_sheets
from uncertainty.ipcc.report.rows import CategoryRows
from uncertainty.ipcc.report.sheets import write_category_sheets
from uncertainty.reports import caveats
from uncertainty.reports.checksum import BLANK_CHECKSUM
from uncertainty.reports.document import title
from uncertainty.reports.estimates import load_summary, statistics_of
from uncertainty.reports.methods import methods_paragraph, provenance
from uncertainty.reports.rounding import decimals, level
from uncertainty.reports.sheets import Book, Heading, Number, Sheet
from uncertainty.reports.tidy import joined, label_columns, result_groups, tidy_columns
from uncertainty.store.reader import StoreReader
from uncertainty.summary.report.key_findings import key_findings
from uncertainty.summary.report.main_results import main_results

_BANDS = {
    "central": "Estimate",
    "lower": "Lower",
    "upper": "Upper",
    "mean": "Mean",
    "q50": "Median",
    "sd": "Standard deviation",
    "lower_mc_error": "Monte Carlo error of lower",
    "upper_mc_error": "Monte Carlo error of upper",
}
_ON_SHEETS_OF_THEIR_OWN = ("summary", "differences", "comparison", "approach1", "approach2", "key_categories")


def render(store: StoreReader) -> bytes:
    """The whole .xlsx file."""
    content, summary = io.BytesIO(), load_summary(store)
    with xlsxwriter.Workbook(content, {"in_memory": True}) as workbook:
        book = Book(workbook, synthetic=store.attrs["synthetic"])
        if summary:
            _summary_sheet(book, store, summary)
        if "approach2" in store.groups:
            write_category_sheets(book, CategoryRows(store))
        interval = f"Lower and upper bound the {level(store.attrs['confidence'])} interval."
        _band_sheet(book, "Bands", f"Every output. {interval}", summary)
        compared = load_summary(store, "differences")
        _band_sheet(book, "Differences", f"Each scenario less the first, draw by draw. {interval}", compared)
        write_comparison_sheets(book, store)
        _parameter_sheet(book, store)
        _notes_sheet(book, store, summary)
        _provenance_sheet(book, store)
        for group in result_groups(store):
            if group not in _ON_SHEETS_OF_THEIR_OWN:
                _group_sheet(book, store, group)
    with zipfile.ZipFile(content, "a") as archive:
        archive.comment = BLANK_CHECKSUM.encode()
    return content.getvalue()


def _sheet(book: Book, name: str, note: str, headings: Sequence[Heading], rows: Iterable[Sequence[object]]) -> None:
    sheet = Sheet(book, name, name, [heading.width for heading in headings])
    sheet.note(note)
    sheet.table(headings, rows)


def _label_heading(name: str, cells: Iterable[object]) -> Heading:
    longest = max(len(name), *(len(str(cell)) for cell in set(cells)), 4)
    return Heading(name.replace("_", " ").capitalize(), min(longest + 4, 44), numeric=False)


def _summary_sheet(book: Book, store: StoreReader, summary: Mapping[str, xr.DataArray]) -> None:
    interval = level(store.attrs["confidence"])
    headings = [Heading("Result", 56, False), Heading("Estimate", 16)]
    headings += [Heading(f"{end}, {interval}", 16) for end in ("Lower", "Upper")]
    headings += [Heading("Mean", 16), Heading("Unit", 16, False), Heading("Note", 34, False)]
    sheet = Sheet(book, "Summary", title(store), [heading.width for heading in headings])
    for number, sentence in enumerate(key_findings(store, summary)):
        sheet.paragraph(sentence, bold=number == 0)
    rows = []
    for result in main_results(summary):
        central, lower, upper, unit = result.estimate
        numbers = [Number.within(value, (upper - lower) / 2) for value in (central, lower, upper, result.mean)]
        flag = "base near zero: use the change" if result.is_wild else "includes zero" if result.near_zero else ""
        rows.append([result.name, *numbers, unit, flag])
    sheet.table(headings, rows, main=False)
    sheet.note("An estimate has all inputs at their point values. Cells hold all digits; their formats round them.")


def _band_sheet(book: Book, name: str, note: str, arrays: Mapping[str, xr.DataArray]) -> None:
    if not arrays:
        return
    labels = joined([{"output": key} | label_columns(array, "statistic") for key, array in arrays.items()])
    labels["unit"] = labels.pop("unit")
    labels["unit"][labels["unit"] == "1"] = ""
    numbers = np.vstack([statistics_of(array, *_BANDS).reshape(-1, len(_BANDS)) for array in arrays.values()])

    def rows() -> Iterator[list[object]]:
        for *cells, values in zip(*labels.values(), numbers.tolist(), strict=True):
            places = decimals(values[0], (values[2] - values[1]) / 2)
            yield [
                *cells,
                *(Number(value, places) for value in values[:-2]),
                *(Number(value, places + 1) for value in values[-2:]),
            ]

    headings = [_label_heading(column, cells) for column, cells in labels.items()]
    _sheet(book, name, note, [*headings, *(Heading(text, 15) for text in _BANDS.values())], rows())


def _group_sheet(book: Book, store: StoreReader, group: str) -> None:
    table: dict[str, Any] = tidy_columns(store, [group])
    if not len(table.pop("table")):
        return
    headings = [Heading("Value", 16) if c == "value" else _label_heading(c, table[c]) for c in table]
    table["value"] = [Number.within(value, math.nan) for value in table["value"]]
    note = f'The group "{group}" of the store, one value in each row.'
    _sheet(book, group.replace("_", " ").capitalize()[:31], note, headings, zip(*table.values(), strict=True))


def _parameter_sheet(book: Book, store: StoreReader) -> None:
    widths = {
        "parameter": 44,
        "source": 24,
        "distribution": 46,
        "unit": 12,
        "shared_by": 30,
        "origin": 12,
        "varies": 10,
        "reference": 60,
    }
    table = store.dataset("parameter_table").to_dataframe().reset_index()[list(widths)]
    headings = [Heading(name.replace("_", " ").capitalize(), width, False) for name, width in widths.items()]
    note = "Every input of the model. Its origin is published, derived, assumed, or user: given in the study."
    _sheet(book, "Parameters", note, headings, table.itertuples(index=False))


def _notes_sheet(book: Book, store: StoreReader, summary: Mapping[str, xr.DataArray]) -> None:
    rows = [("Methods", methods_paragraph(store, summary))]
    rows += [(f"{f['level'].capitalize()}: {f['topic']}", f["message"]) for f in store.attrs["findings"]]
    shares = caveats.truncations(summary).items()
    rows += [("Truncation", f"{limit}: applied in {100 * share:.2g} % of the draws.") for limit, share in shares]
    rows += [("Left out of the band", text) for text in caveats.omissions(store)]
    headings = [Heading("Kind", 26, False), Heading("Text", 130, False)]
    _sheet(book, "Notes", "Methods, findings about the inputs, and what the band leaves out.", headings, rows)


def _provenance_sheet(book: Book, store: StoreReader) -> None:
    settings = [
        (f"Study: {key}", json.dumps(value, ensure_ascii=False)) for key, value in store.attrs["study"].items() if value
    ]
    headings = [Heading("Item", 36, False), Heading("Value", 120, False)]
    _sheet(book, "Provenance", "What is needed to repeat the run.", headings, [*provenance(store), *settings])
