"""The forms in which people save a table. Each takes a DataFrame and a path, and returns what a study names."""

import csv
import gzip
import io
import zipfile

import pandas as pd
import xlsxwriter


def as_text(frame, *, delimiter=",", number=repr, word=str, header=str, missing="", quoting=csv.QUOTE_MINIMAL):
    def cell(value):
        if isinstance(value, str):
            return word(value) if value else ""
        return missing if pd.isna(value) else number(value)

    out = io.StringIO()
    writer = csv.writer(out, delimiter=delimiter, lineterminator="\n", quoting=quoting)
    writer.writerow(header(name) for name in frame.columns)
    writer.writerows([cell(value) for value in row] for row in frame.astype(object).to_numpy().tolist())
    return out.getvalue()


def text(edit=str, encoding="utf-8", pack=bytes, **style):
    def write(frame, path):
        path.write_bytes(pack(edit(as_text(frame, **style)).encode(encoding)))
        return {"path": str(path)}

    return write


def grouped(thousands, decimal):
    return lambda value: f"{value:,}".translate({ord(","): thousands, ord("."): decimal})


def zipped(data):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("export/table.csv", data)
        archive.writestr("__MACOSX/export/._table.csv", b"\0\5")
    return out.getvalue()


def excel(top=0, left=0, sheets=("Data",), number=float):
    def write(frame, path):
        with xlsxwriter.Workbook(path) as book:
            for name in sheets:
                sheet = book.add_worksheet(name)
                if top or name != "Data":
                    sheet.write_row(0, 0, ["Synthetic table, made for a test", 2024][: 1 + (name == "Other")])
                for row, values in enumerate([frame.columns, *frame.to_numpy(object)] if name == "Data" else []):
                    cells = [v if isinstance(v, str) else None if pd.isna(v) else number(v) for v in values]
                    sheet.write_row(top + row, left, cells)
        return {"path": str(path)} | ({"sheet": "data"} if "Other" in sheets else {})

    return write


def parquet(frame, path):
    mixed = [name for name in frame if frame[name].map(type).nunique() > 1]  # a Parquet column has one type
    frame.astype(dict.fromkeys(mixed, "string")).to_parquet(path)
    return {"path": str(path)}


def each_line(change):
    return lambda content: "".join(change(line) + "\n" for line in content.splitlines())


CLEAN = text()
FORMS = {
    "tab": text(delimiter="\t"),
    "semicolon": text(delimiter=";"),
    "declared delimiter": text(lambda content: "sep=;\n" + content, delimiter=";"),
    "all quoted": text(quoting=csv.QUOTE_ALL),
    "gzip": text(pack=gzip.compress),
    "zip": text(pack=zipped),
    "excel": excel(),
    "excel with a title and a sheet name": excel(top=3, left=1, sheets=("Other", "Data")),
    "excel with a sheet of notes": excel(sheets=("Notes", "Data")),
    "excel with numbers as text": excel(number=lambda value: repr(value).replace(".", ",")),
    "parquet": parquet,
    "dataframe": lambda frame, path: frame,
    "dataframe of objects": lambda frame, path: frame.astype(object),
    "utf-8 with bom": text(encoding="utf-8-sig"),
    "utf-16": text(lambda content: content.replace("\n", "\r\n"), encoding="utf-16", delimiter="\t"),
    "utf-16 without bom": text(encoding="utf-16-be"),
    "windows-1252": text(encoding="cp1252"),
    "decimal comma": text(delimiter=";", number=grouped("", ",")),
    "quoted decimal comma": text(number=grouped("", ",")),
    "thousands comma": text(number=grouped(",", ".")),
    "thousands point": text(delimiter=";", number=grouped(".", ",")),
    "thousands space": text(delimiter=";", number=grouped("\u202f", ",")),
    "thousands apostrophe": text(delimiter=";", number=grouped("'", ".")),
    "upper case headers": text(header=str.upper),
    "headers as words": text(header=lambda name: name.replace("_", " ").title()),
    "stray spaces": text(header=" {} ".format, word="\xa0{}  ".format, number=" {!r} ".format),
    "title": text(lambda content: "Synthetic table, made for a test\n\n" + content),
    "footnote": text(lambda content: content + "\nSource: made for a test\n"),
    "empty rows": text(lambda content: "\n" + each_line("{}\n".format)(content) + ",,,\n"),
    "empty columns": text(each_line(",{},,".format)),
    "no empty cells at the end": text(each_line(lambda line: line.rstrip(","))),
    "crlf": text(lambda content: content.replace("\n", "\r\n")),
    "cr": text(lambda content: content.replace("\n", "\r")),
    "no last line end": text(str.rstrip),
    **{f"missing as {word}": text(missing=word) for word in ("NA", "NaN", "#N/A", "NULL", "-")},
}
