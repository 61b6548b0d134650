"""Divide the rows of the files among the surveys. One file may hold all surveys, or each survey has its own."""

import itertools
from typing import NamedTuple

import numpy as np
import pandas as pd

from uncertainty.errors import InputError, format_list, suggestion
from uncertainty.forest.inventory.audit import Audit
from uncertainty.forest.inventory.columns import domain_headers, named_headers, passing, section_of
from uncertainty.forest.inventory.guesses import GENUS_HEADERS
from uncertainty.forest.inventory.identifiers import plain_code, read_codes, usual_spellings
from uncertainty.forest.inventory.layouts.plots_from_trees import keys_for_tree_list, plots_of
from uncertainty.forest.inventory.layouts.unused_columns import report_misplaced, report_unused
from uncertainty.study.inventory import InventorySection, SurveySection
from uncertainty.study.schema import Study
from uncertainty.tables.table import Table

MOST_SURVEYS = 200


class SurveyTables(NamedTuple):
    """One survey's rows, and the keys by which they are read."""

    label: str
    keys: SurveySection
    plots: Table
    trees: Table


class _SurveyFile(NamedTuple):
    table: Table
    surveys: pd.Categorical | None  # each row's survey, if the file has that column


def split_by_survey(study: Study, audit: Audit) -> list[SurveyTables]:
    """Return the tables of each survey that the files or `[inventory.by_survey]` name."""
    section = section_of(study)
    files = {kind: _open(study, kind, audit) for kind in ("plot", "tree")}
    labels = {plain_code(label): label for label in section.by_survey}
    listing = "plot" if files["plot"] else "tree"
    shared = files[listing].get(None)
    if shared and shared.surveys is not None:
        named = usual_spellings(shared.table.labels(getattr(section, f"{listing}_columns").survey, required=False))
        labels = {plain_code(label): label for label in named.categories if label} | labels
    elif not labels and section.year:
        labels = {f"{section.year:.0f}": f"{section.year:.0f}"}
    if len(labels) > MOST_SURVEYS:
        raise study.error("inventory", f"has more than the limit of {MOST_SURVEYS} surveys. Check the column survey.")
    if not labels and shared and shared.surveys is not None:
        audit.stop_on_errors()
        raise study.error(f"inventory.{listing}s", "lists no plot. Add one row for each visit of a plot.")
    for kind, opened in files.items():
        if None in opened:
            _check_shared(opened[None], kind, section, labels, audit)

    def rows(kind: str, label: str) -> Table:
        file = files[kind].get(label) or files[kind].get(None)
        if file is None:
            raise _no_file(study, kind)
        return file.table if file.surveys is None else file.table.select(np.asarray(file.surveys == plain_code(label)))

    def tables(label: str) -> SurveyTables:
        keys = section.for_survey(label)
        trees = rows("tree", label).without(keys.ignored_columns)
        if files["plot"]:
            plots = rows("plot", label).without(keys.ignored_columns)
            report_misplaced(trees, plots, keys, audit)
            return SurveyTables(label, keys, plots, trees)
        keys = keys_for_tree_list(keys)
        return SurveyTables(
            label, keys, plots_of(trees, label, keys, [*domain_headers(section).values()], audit), trees
        )

    return [tables(label) for label in labels.values()]


def _open(study: Study, kind: str, audit: Audit) -> dict[str | None, _SurveyFile]:
    """Read the plot files or the tree files, by survey label. The key None holds the file that all surveys share."""
    section = section_of(study)
    surveys = [section, *map(section.for_survey, section.by_survey)]
    has_plots = any(keys.plots for keys in surveys)
    kinds = [kind] if has_plots or kind == "plot" else ["plot", "tree"]
    headers = list(domain_headers(section).values()) if "plot" in kinds else []
    for keys, own in itertools.product(surveys, kinds):
        headers += [*named_headers(getattr(keys, f"{own}_columns")), *getattr(keys, f"{own}_filter")]
    headers += GENUS_HEADERS if kind == "tree" else ()
    files: dict[str | None, _SurveyFile] = {}
    for label, keys in section.by_survey.items():
        if source := getattr(keys, f"{kind}s"):
            table, header = (
                audit.read(source, headers),
                getattr(section.for_survey(label), f"{kind}_columns").survey,
            )
            if table.has(header) and (codes := read_codes(table, header)).categories.size > 1:
                table = audit.keep(table, np.asarray(codes == plain_code(label)), f"not of survey {label}")
            files[label] = _SurveyFile(table, None)
    if source := getattr(section, f"{kind}s"):
        table, header = audit.read(source, headers), getattr(section, f"{kind}_columns").survey
        files[None] = _SurveyFile(table, read_codes(table, header) if table.has(header) else None)
    if not files and kind == "tree":
        raise _no_file(study, kind)
    for owner, file in files.items():
        ignored = [header for keys in surveys for header in keys.ignored_columns]
        report_unused(file.table, kinds, [*headers, *ignored], section.for_survey(owner) if owner else section, audit)
    return files


def _check_shared(
    file: _SurveyFile, kind: str, section: InventorySection, labels: dict[str, str], audit: Audit
) -> None:
    table, header = file.table, getattr(section, f"{kind}_columns").survey
    if file.surveys is not None:
        stray = ~file.surveys.isin(["", *labels])
        filtered = stray & ~passing(table, getattr(section, f"{kind}_filter")) if stray.any() else stray
        audit.count(table.name, filtered, f"by {kind}_filter")
        apart = [plain_code(label) for label, keys in section.by_survey.items() if getattr(keys, f"{kind}s")]
        audit.count(table.name, file.surveys.isin(apart), "of surveys that have a file of their own")
        known = format_list(labels.values())
        table.refuse(stray & ~filtered, header, f"no plot has the survey {{value}}, only {known}. Write both alike.")
        return
    # Without that column, all surveys can share the plots, but trees only if each has its own diameter or rows.
    readers = [section.for_survey(label) for label in labels.values()]
    views = [
        (str(named_headers(keys.tree_columns, "dbh", "girth")), str(keys.tree_filter))
        for keys in readers
        if keys.trees is section.trees
    ]
    if not labels or (kind == "tree" and len(set(views)) < len(views)):
        raise InputError(
            f'{table.name}: the column "{header}" is missing. Add it, name yours as inventory.{kind}_columns.survey, '
            f"or give each survey its files under [inventory.by_survey.LABEL]. {suggestion(header, table.headers)}"
        )


def _no_file(study: Study, kind: str) -> InputError:
    why = " Plots without trees count as zero, and only that table can list them." if kind == "plot" else ""
    return study.error(f"inventory.{kind}s", f'this key is required for every survey: {kind}s = "{kind}s.csv".{why}')
