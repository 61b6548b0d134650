"""The text of a study file: its encoding, its Windows paths, and the line on which a key stands."""

import bisect
import contextlib
import re
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from uncertainty.errors import InputError
from uncertainty.tables.encodings import to_utf8

MOST_STUDY_BYTES = 10_000_000
_TOKEN = re.compile(
    r"""\xa0|#[^\n]*|'''.*?'''|\"\"\".*?\"\"\"|'[^'\n]*'"""
    r"""|\b(?:title|reference|unit|delimiter)[ \t]*=[ \t]*"(?:[^"\\\n]|\\[^\n])*\""""  # prose keeps its escapes
    r"""|"(?P<text>[^"\n]*\\(?="[ \t]*(?:[#\n]|\Z))|(?:[^"\\\n]|\\[^\n])*)\"""",
    re.DOTALL,
)
_ESCAPE = re.compile(r'\\[\\"]|\\u[0-9a-fA-F]{4}|\\U[0-9a-fA-F]{8}')


def read_text(path: Path) -> str:
    """Read a study file as TOML text, whatever its encoding, with the backslashes of Windows paths preserved."""
    try:
        with path.open("rb") as file:
            data = file.read(MOST_STUDY_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror}). `uncertainty init DIR` writes a study to start from."
        ) from None
    if len(data) > MOST_STUDY_BYTES:
        raise InputError(
            f"{path}: has more than the limit of {MOST_STUDY_BYTES:,} bytes. Name the study, not its data."
        )
    return _TOKEN.sub(_keep_backslashes, to_utf8(str(path), data, None)[0].decode())


def _keep_backslashes(token: re.Match[str]) -> str:
    r"""TOML would read the \t of "data\trees.csv" as a tab. A path that is escaped properly stays as it is."""
    text = token["text"]
    if token[0] == "\xa0":  # a no-break space between keys and values comes from pasting
        return " "
    if text is None or "\\" not in _ESCAPE.sub("", text):
        return token[0]
    return '"' + text.replace("\\", "\\\\") + '"'


def line_of(text: str, keys: Sequence[str | int]) -> int | None:
    """Return the line that sets the innermost of these keys, found by bisection over the beginnings of the file."""
    lines = text.split("\n")

    def depth(count: int) -> int:
        for end in range(count, len(lines) + 1):  # a value may run over several lines
            if end and lines[end - 1].rstrip().endswith((",", "[")) and "#" not in lines[end - 1]:
                continue
            with contextlib.suppress(tomllib.TOMLDecodeError):
                return _depth(tomllib.loads("\n".join(lines[:end])), keys)
        return 0

    deepest = depth(len(lines))
    return bisect.bisect_left(range(len(lines)), deepest, key=depth) if deepest else None


def _depth(content: Any, keys: Sequence[str | int]) -> int:
    for depth, key in enumerate(keys):
        try:
            content = content[key]
        except (LookupError, TypeError):
            return depth
    return len(keys)
