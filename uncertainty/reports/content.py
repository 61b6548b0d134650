"""The parts of a report, apart from any format. All strings are plain text; each format escapes them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Chart:
    """A figure that is drawn only when it is wanted."""

    name: str  # its key in `Result.plot`
    caption: str
    draw: Callable[[], "Figure"]


@dataclass(frozen=True)
class Grid:
    """A small table whose cells are already rounded for reading."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Chapter:
    """A heading and what stands under it; a string is a paragraph."""

    title: str
    parts: Sequence[str | Chart | Grid]
