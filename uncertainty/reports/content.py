"""The parts of a report, apart from any format. All strings are plain text; each format escapes them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from uncertainty.reports.charts.plot import Plot


_NUMBER = r"[−+±]?[\d,.]+"
_AND_MORE = rf"( to | / | ± ){_NUMBER}| \({_NUMBER} to {_NUMBER}\)"
_NUMERIC_CELL = re.compile(rf"(|–|=|[A-Z]{{1,2}}(, [A-Z]{{1,2}})*|[<>]? ?{_NUMBER}({_AND_MORE})?( %)?)( ?†)?")


@dataclass(frozen=True)
class Chart:
    """A figure with its caption."""

    name: str  # its key in `Result.plot`
    caption: str
    plot: "Plot"

    def draw(self) -> "Figure":
        """Draw the chart with Matplotlib, which is imported only here."""
        from uncertainty.reports.charts.figure import figure_of

        return figure_of(self.plot)


@dataclass(frozen=True)
class ReportTable:
    """A small table whose cells are already rounded for reading."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    total: Sequence[str] = ()  # a last row that sums up the others
    note: str = ""

    @property
    def numeric(self) -> list[bool]:
        """Whether each column holds numbers, which are aligned to the right."""
        return [
            column > 0 and all(_NUMERIC_CELL.fullmatch(row[column]) for row in self.rows)
            for column in range(len(self.header))
        ]


@dataclass(frozen=True)
class Bullets:
    """A list of statements."""

    items: Sequence[str]


@dataclass(frozen=True)
class Chapter:
    """A chapter with its title and its parts. A part that is a string is a paragraph."""

    title: str
    parts: Sequence[str | Chart | ReportTable | Bullets]


@dataclass(frozen=True)
class Report:
    """The contents of a page. `key_findings` has the main results in sentences, the most important first."""

    title: str
    synthetic: bool
    byline: str
    key_findings: Sequence[str]
    chapters: Sequence[Chapter]


@dataclass(frozen=True)
class Digest:
    """The few paragraphs and tables that a terminal or a notebook shows."""

    title: str
    synthetic: bool
    parts: Sequence[str | ReportTable]
