"""What can go wrong, and what is worth telling the user."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal


class InputError(Exception):
    """A study, table or option is at fault. The message names the place and the cure; exit status 2."""


class RunError(Exception):
    """A run failed for a reason other than its input; exit status 1."""


@dataclass(frozen=True)
class Finding:
    """Something about the inputs that does not stop a run but belongs in its report."""

    level: Literal["note", "warning"]
    topic: str
    message: str


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known names, or else lists them."""
    names = {name.casefold(): name for name in known}
    nearest = difflib.get_close_matches(word.casefold(), names, n=3)
    if nearest:
        return "Did you mean " + " or ".join(f'"{names[name]}"' for name in nearest) + "?"
    if not names:
        return "There are none to choose from."
    return f"Choose from: {format_list(names.values(), 16)}."


def format_list(items: Iterable[object], most: int = 5) -> str:
    """The first few items, and how many more there are."""
    words = [str(item) for item in items]
    return ", ".join(words[:most]) + (f" and {len(words) - most:,} more" if len(words) > most else "")
