"""Estimate the width of text in a chart. The browser chooses the font, so the estimates are generous."""

import textwrap
import unicodedata

from uncertainty.reports.text import printable

_NARROW, _WIDE = frozenset(" .,:;'!|()[]/-fijlrtI"), frozenset("mwMW%@…−")


def short_label(text: object, most: int = 32) -> str:
    """Shorten a name to one line of at most `most` characters. Its end is kept, because names often differ there."""
    line, kept = printable(str(text)), most // 3
    return line if len(line) <= most else f"{line[: most - kept - 1]}…{line[-kept:]}"


def text_width(text: str, size: float) -> float:
    """Estimate the width of a text in points, for a font of `size` points."""
    return size * sum(map(_ems, text))


def wrapped(text: str, size: float, width: float) -> list[str]:
    """Wrap a text into at most two lines of about `width` points."""
    line = printable(text)
    characters = max(8, int(len(line) * width / max(text_width(line, size), 1)))
    return textwrap.wrap(line, characters, max_lines=2, placeholder=" …", break_on_hyphens=False)


def _ems(character: str) -> float:
    if character in _NARROW:
        return 0.36
    if character in _WIDE or unicodedata.east_asian_width(character) in "WF":
        return 1.0
    return 0.72 if character.isupper() else 0.62
