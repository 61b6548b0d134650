"""Select the chapters on sensitivity that apply to a store."""

from uncertainty.reports.content import Chapter, ReportTable
from uncertainty.reports.outline import ReportData
from uncertainty.sensitivity.report.drivers import drivers_chapter
from uncertainty.sensitivity.report.screening import morris_chapters, sobol_chapters


def chapters(store: ReportData) -> list[Chapter]:
    """Return the chapters of a screening, or the chapter on what drives the intervals of a run."""
    if store.attrs["command"] == "screen":
        return (sobol_chapters if store.attrs["settings"]["method"] == "sobol" else morris_chapters)(store)
    return [drivers_chapter(store)]


def digest(store: ReportData) -> list[str | ReportTable]:
    """Return the paragraphs and tables of a screening, for the terminal."""
    shown = chapters(store) if store.attrs["command"] == "screen" else []
    return [part for chapter in shown for part in chapter.parts if isinstance(part, str | ReportTable)]
