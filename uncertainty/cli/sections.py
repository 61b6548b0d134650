"""Plain text under headings, for `check` and `status`."""

import shutil
import sys
import textwrap
from collections.abc import Sequence

_WIDEST_NAME = 28


def print_section(heading: str, rows: Sequence[tuple[str, str]]) -> None:
    """Names and texts in two columns; a name that repeats stands once. Nothing is printed without rows."""
    if not rows:
        return
    names = [_printable(name) for name, _ in rows]
    indent = 4 + max((len(name) for name in names if len(name) <= _WIDEST_NAME), default=0)
    print(_printable(heading))
    for name, before, (_, text) in zip(names, ["", *names], rows, strict=False):
        line = f"  {'' if name == before else name}  ".ljust(indent) + _printable(text)
        if sys.stdout.isatty() and not text.startswith(("uncertainty ", "cd ")):  # a command stays whole, for copying
            width = max(shutil.get_terminal_size().columns, indent + 30)
            line = textwrap.fill(line, width, subsequent_indent=" " * indent, break_long_words=False)
        print(line)
    print()


def _printable(text: str) -> str:
    """Users' text can neither steer the terminal nor fail in its encoding."""
    shown = "".join(character if character.isprintable() else repr(character)[1:-1] for character in text)
    encoding = sys.stdout.encoding or "utf-8"
    return shown.encode(encoding, "backslashreplace").decode(encoding)
