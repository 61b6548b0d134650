"""The report of `optimize`: the frontier, its schedules, and what the uncertainty does to them."""

from uncertainty.optimization.report.frontier import frontier_chapter, schedule_chapter
from uncertainty.optimization.report.optima import Optima
from uncertainty.optimization.report.probabilities import constraint_chapter, information_chapter, target_chapter
from uncertainty.reports.content import Chapter

__all__ = ["Optima", "chapters"]


def chapters(optima: Optima) -> list[Chapter]:
    """Those that the store has results for."""
    makers = (frontier_chapter, schedule_chapter, target_chapter, constraint_chapter, information_chapter)
    return [chapter for make in makers if (chapter := make(optima)).parts]
