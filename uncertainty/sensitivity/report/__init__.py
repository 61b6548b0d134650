"""The chapters on what drives a band, how likely things are, and how well the draws have settled."""

from uncertainty.reports.content import Chapter
from uncertainty.sensitivity.report.drivers import drivers_chapter
from uncertainty.sensitivity.report.screening import morris_chapters, sobol_chapters
from uncertainty.store.reader import StoreReader
from uncertainty.summary.report.convergence import convergence_chapter
from uncertainty.summary.report.probabilities import probabilities_chapter


def chapters(store: StoreReader) -> list[Chapter]:
    """Those that the store has results for."""
    if store.attrs["command"] == "screen":
        return (sobol_chapters if store.attrs["settings"]["method"] == "sobol" else morris_chapters)(store)
    if "convergence" not in store.groups:
        return []
    found = [probabilities_chapter(store), drivers_chapter(store), convergence_chapter(store)]
    return [chapter for chapter in found if chapter.parts]
