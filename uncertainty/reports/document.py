"""Which chapters a store's report has, and in what order."""

from dataclasses import replace

import xarray as xr

from uncertainty.comparison.report.chapters import comparison_chapter, comparison_digest, difference_chapter
from uncertainty.forest.report import calibration_chapter
from uncertainty.ipcc.report.chapters import accounting_chapter, table_chapter
from uncertainty.reports import caveats
from uncertainty.reports.content import Bullets, Chapter, Chart, Digest, Report, ReportTable
from uncertainty.reports.estimates import headlines, load_summary
from uncertainty.reports.methods import methods_paragraph, provenance
from uncertainty.sensitivity import report as sensitivity
from uncertainty.store.reader import StoreReader
from uncertainty.summary.report.bands import band_chapter
from uncertainty.summary.report.key_findings import key_findings
from uncertainty.summary.report.main_results import overview


def title(store: StoreReader) -> str:
    """The study's own title, or else the store's name."""
    return store.attrs["title"] or f"Uncertainty report: {store_name(store)}"


def store_name(store: StoreReader) -> str:
    """The last part of the store's address, without its ending."""
    return str(store.address).replace("\\", "/").rstrip("/").rpartition("/")[2].removesuffix(".zarr")


def compose(store: StoreReader) -> Report:
    """The report of any finished store."""
    summary, attrs = load_summary(store), store.attrs
    optimized, sentences, diagnostics = _optimization(store)
    chapters = [
        *optimized,
        Chapter("Results", [overview(summary, attrs["confidence"])] if headlines(summary) else []),
        band_chapter(store, summary),
        comparison_chapter(store),
        difference_chapter(store),
        table_chapter(store, summary),
        accounting_chapter(store, summary),
        *sensitivity.chapters(store),
        calibration_chapter(store),
        caveats.assumed_defaults(store),
        caveats.limits(store, summary | diagnostics),
        caveats.input_notes(store),
        Chapter("What the band leaves out", [Bullets(caveats.omissions(store))]),
        Chapter(
            "Methods",
            [methods_paragraph(store, summary), ReportTable("Provenance", ["Item", "Value"], provenance(store))],
        ),
    ]
    if attrs["synthetic"]:
        chapters = [_marked_synthetic(chapter) for chapter in chapters]
    draws = [f"{attrs['draws']:,} draws"] if "draws" in attrs else []
    byline = " · ".join([attrs["created"][:10], *draws, f"seed {attrs['seed']}"])
    filled = [chapter for chapter in chapters if chapter.parts]
    return Report(title(store), attrs["synthetic"], byline, sentences or key_findings(store, summary), filled)


def digest(store: StoreReader) -> Digest:
    """The answer, the main results, the comparison and the warnings; for a screening, its paragraphs and tables."""
    summary, attrs = load_summary(store), store.attrs
    parts: list[str | ReportTable] = []
    if attrs["command"] == "screen":
        parts += [
            p for chapter in sensitivity.chapters(store) for p in chapter.parts if isinstance(p, str | ReportTable)
        ]
    elif attrs["command"] == "optimize":
        chapters, sentences, _ = _optimization(store)
        parts += [*sentences, *(p for chapter in chapters for p in chapter.parts if isinstance(p, ReportTable))]
    elif headlines(summary):
        parts += [*key_findings(store, summary), overview(summary, attrs["confidence"]), *comparison_digest(store)]
    parts += [f"Warning: {finding['message']}" for finding in attrs["findings"] if finding["level"] == "warning"]
    return Digest(title(store), attrs["synthetic"], parts)


def charts(store: StoreReader) -> dict[str, Chart]:
    """Each figure of the report, by its name."""
    chapters = compose(store).chapters
    return {part.name: part for chapter in chapters for part in chapter.parts if isinstance(part, Chart)}


def _optimization(store: StoreReader) -> tuple[list[Chapter], list[str], dict[str, xr.DataArray]]:
    """The chapters, the answer and the diagnostics of a store that `optimize` wrote."""
    if store.attrs["command"] != "optimize":
        return [], [], {}
    from uncertainty.optimization.report import Optima, chapters

    optima = Optima.of(store)
    return chapters(optima), optima.answer(), optima.diagnostics


def _marked_synthetic(chapter: Chapter) -> Chapter:
    parts = [replace(p, plot=replace(p.plot, synthetic=True)) if isinstance(p, Chart) else p for p in chapter.parts]
    return replace(chapter, parts=parts)
