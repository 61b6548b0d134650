"""Bring text of any encoding and line end to UTF-8 with line feeds."""

import codecs
import re

import charset_normalizer

from uncertainty.errors import InputError
from uncertainty.tables.source import TableSource

_MARKS = {  # UTF-32 first: its little-endian mark begins with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_WESTERN = "windows-1252"
_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp850", "mac_roman", "cp932", "gb18030", "cp949"]
_HIGH_BYTES = re.compile(rb"[\x80-\xff]+")
_LETTER = "A-Za-zÀ-ÖØ-öø-ÿ"
# What another code page looks like when it is read as Windows-1252.
_NOT_WESTERN = re.compile(
    rf"[\ufffdƒ†‡ˆ‰Ÿ˜¤¥¦¨¬¯¸¹]|[À-ÖØ-öø-ÿ]{{4}}|[ÃÂ][^\x00-\x7f{_LETTER}]|[ŠšŽžŒ]|œ(?![uiUI])"
    rf"|[{_LETTER}][^\x00-\x7f{_LETTER}œ’´–—×·\xa0\xad][{_LETTER}]"
)


def marked_encoding(data: bytes) -> str | None:
    """Return the encoding that a byte-order mark declares, or that the zero bytes of UTF-16 reveal."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2], data[1:400:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 > odd.count(0) else None


def to_utf8(name: str, data: bytes, source: TableSource | None) -> tuple[bytes, list[str]]:
    """Convert text to UTF-8, with a note if its code page was inferred. A table's `source` may name the encoding."""
    encoding, notes = marked_encoding(data) or (source.encoding if source else None), []
    if b"\0" in data[:4096] and not encoding:
        what = "a table. Save it as CSV, Excel (.xlsx) or Parquet" if source else "text. Name a TOML file"
        raise InputError(f"{name}: is not {what}.")
    if encoding or not data.isascii():
        try:
            text = data.decode(encoding or "utf-8")
        except UnicodeError as error:
            if encoding:
                line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
                raise InputError(f"{name}, line {line}: is not {encoding} text. Save the file as UTF-8.") from None
            text = _as_western(name, data, source)
            notes.append(f"{name} is not UTF-8; its letters fit Windows-1252, and it was read as that.")
        data = text.lstrip("\ufeff").encode("utf-8", "replace")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.removesuffix(b"\x1a"), notes  # DOS ends a file with Ctrl-Z


def _as_western(name: str, data: bytes, source: TableSource | None) -> str:
    """Decode the text as Windows-1252, and refuse it unless all its words then look Western European."""
    text = data.decode(_WESTERN, "replace")  # one letter for each byte, so positions carry over
    places = {text[max(run.start() - 1, 0) : run.end() + 1]: run.start() for run in _HIGH_BYTES.finditer(data)}
    odd = [position for letters, position in places.items() if _NOT_WESTERN.search(letters)]
    if not odd:
        return text
    sample = b"\n".join(data[max(position - 20, 0) : position + 20] for position in list(places.values())[:200])
    guess = charset_normalizer.from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    line, shown = data.count(b"\n", 0, min(odd)) + 1, text[max(min(odd) - 8, 0) : min(odd) + 12]
    setting = source and source.setting("encoding", guess.encoding if guess else _WESTERN)
    raise InputError(
        f"{name}, line {line}: the encoding is not UTF-8, and as Windows-1252 the text would read {shown!r}. "
        + (f"Save the file as UTF-8, or name its code page, such as {setting}." if setting else "Save it as UTF-8.")
    )
