"""Draft the keys of `[inventory]` for tables that are not in a built-in layout."""

import json
import re
from collections import Counter
from typing import NamedTuple

from uncertainty.errors import InputError, format_list
from uncertainty.forest.inventory.guesses import guess_columns, guess_unit
from uncertainty.forest.inventory.identifiers import plain_code
from uncertainty.forest.inventory.species_names import known_species
from uncertainty.forest.inventory.statuses import STATUS_WORDS
from uncertainty.study.mapping import PlotColumns, TreeColumns, Units
from uncertainty.tables.table import Table

_YEAR = re.compile(r"(?<!\d)(19|20)\d\d(?!\d)")
_MOST_CODES = 200


class FoundTable(NamedTuple):
    """A table in one of the user's files."""

    source: str  # as a TOML value
    title: str  # the name of its file or sheet
    table: Table


class _GuessedTable(NamedTuple):
    sheet: FoundTable
    kind: str
    columns: dict[str, str]

    @property
    def label(self) -> str:
        found = _YEAR.search(self.sheet.title)
        return found[0] if found else self.sheet.title.partition(".")[0]


def quoted(text: str) -> str:
    """Write any text as a TOML string, which is also safe in a comment and on a terminal."""
    written = json.dumps(text, ensure_ascii=False)
    return "".join(letter if letter.isprintable() else f"\\U{ord(letter):08x}" for letter in written)


def draft_mapping(sheets: list[FoundTable]) -> list[str]:
    """Return the lines of the study from `[inventory]` on."""
    trees, plots, unused = _sort(sheets)
    lines = [
        "[inventory]",
        *(f"# CHECK: {quoted(sheet.title)} is not used: no plot column was found." for sheet in unused),
    ]
    if not plots:
        lines += [
            "# TO DO: name a table with one row for each visit of a plot, those without trees too.",
            '# plots = ""',
        ]
    shared = [group[0] for group in (trees, plots) if len(group) == 1]
    by_survey: dict[str, list[_GuessedTable]] = {}
    for guessed in (guessed for group in (trees, plots) if len(group) > 1 for guessed in group):
        by_survey.setdefault(guessed.label, []).append(guessed)
    if any(len({guessed.kind for guessed in group}) < len(group) for group in by_survey.values()):
        raise InputError(
            "--from: the files of different surveys cannot be told apart. Put each one's year in its name."
        )
    if not by_survey and "survey" not in trees[0].columns:
        _survey_from_year(shared, by_survey, lines)
    lines += _keys("inventory", shared)
    for label, group in by_survey.items():
        heading = f"inventory.by_survey.{quoted(label)}"
        lines += ["", f"[{heading}]"]
        if not _YEAR.fullmatch(label) and not any("year" in guessed.columns for guessed in plots):
            lines += ["# TO DO: the year of this survey.", "# year = 2020"]
        lines += _keys(heading, group)
    if any("stems" not in guessed.columns for guessed in trees) and not any("plot_size" in g.columns for g in plots):
        lines += [
            "",
            "# TO DO: no column gives stems per hectare. Keep the line of your design, or name tree_columns.stems.",
            "[inventory.design]",
            "# basal_area_factor_m2_per_ha = 4",
            "# area_m2 = 500",
            "# circles = [{ from_dbh_cm = 7, radius_m = 6 }, { from_dbh_cm = 30, radius_m = 12 }]",
        ]
    lines += _codes(trees, "species", 'a species such as "Picea abies", or a group such as "oak" as its proxy')
    lines += _codes(trees, "status", '"live", "removed", "dead" or "excluded"')
    if all({"biomass", "carbon"} & set(guessed.columns) for guessed in trees):
        lines += ["", "# CHECK: the trees bring their own biomass above ground.", "[biomass]", 'functions = "supplied"']
    return lines


def _sort(sheets: list[FoundTable]) -> tuple[list[_GuessedTable], list[_GuessedTable], list[FoundTable]]:
    """Sort the tables into trees, plots and unused tables.

    Tables with a diameter list trees. If none has a diameter, the longest table does. The other tables list plots if
    they have a plot column, or if there is only one of them.
    """
    as_trees = [_GuessedTable(sheet, "tree", guess_columns(sheet.table, TreeColumns)) for sheet in sheets]
    trees = [guessed for guessed in as_trees if "dbh" in guessed.columns]
    trees = trees or [max(as_trees, key=lambda guessed: len(guessed.sheet.table))]
    others = [sheet for sheet in sheets if all(sheet is not guessed.sheet for guessed in trees)]
    as_plots = [_GuessedTable(sheet, "plot", guess_columns(sheet.table, PlotColumns)) for sheet in others]
    used = [len(others) == 1 or "plot" in guessed.columns for guessed in as_plots]
    plots = [guessed for guessed, use in zip(as_plots, used, strict=True) if use]
    return trees, plots, [sheet for sheet, use in zip(others, used, strict=True) if not use]


def _survey_from_year(shared: list[_GuessedTable], by_survey: dict[str, list[_GuessedTable]], lines: list[str]) -> None:
    """Use the trees' year in place of a missing survey column. Without a year, all rows form one survey."""
    years = [guess_columns(guessed.sheet.table, PlotColumns).get("year") for guessed in shared]
    if years[0] is None:
        lines.append("# CHECK: no column names the survey, so all rows are taken as one.")
        by_survey[shared[0].label] = []
        return
    lines.append(
        "# CHECK: each year is taken as one survey. If a survey took several years, add a column that names it."
    )
    for guessed, year in zip(shared, years, strict=True):
        guessed.columns.update({"survey": year} if year else {})


def _keys(heading: str, tables: list[_GuessedTable]) -> list[str]:
    """Return the lines that name the files, their columns and their units."""
    lines, units = [f"{guessed.kind}s = {guessed.sheet.source}" for guessed in tables], []
    for sheet, kind, columns in tables:
        lines += ["", f"[{heading}.{kind}_columns]"]
        lines += [f"{key} = {quoted(header)}" for key, header in columns.items()]
        for key in ("plot", "tree", "species", "dbh") if kind == "tree" else ("plot",):
            lines += [] if key in columns else [f"# TO DO: name the column for {key}.", f'# {key} = ""']
        if spare := [quoted(header) for header in sheet.table.headers if header not in columns.values()]:
            lines.append(f"# Columns not used: {format_list(spare, 30)}")
        for key, header in columns.items():
            unit = guess_unit(sheet.table, key, header)
            name = unit.name or (unit.doubt and getattr(Units(), key))
            units += [f"# CHECK: {quoted(header)} {unit.doubt}; is it in {name}?"] if unit.doubt else []
            units += [f"{key} = {quoted(name)}"] if name else []
    return lines + (["", f"[{heading}.units]", *units] if units else [])


def _codes(trees: list[_GuessedTable], key: str, choices: str) -> list[str]:
    """Return lines that ask for the meaning of the unknown species or status codes, the most frequent first."""
    counts: Counter[str] = Counter()
    for sheet, _, columns in trees:
        if key in columns:
            labels = sheet.table.collecting([]).labels(columns[key], required=False)
            for label, count in labels.value_counts().items():
                known = known_species(label) if key == "species" else plain_code(label) in STATUS_WORDS
                counts[plain_code(label)] += 0 if known or not label else count
    if not (unknown := (+counts).most_common(_MOST_CODES)):
        return []
    lines = ["", f"# TO DO: say what each {key} code means: {choices}.", f"[inventory.{key}]"]
    return lines + [f'# {quoted(code)} = ""  # {count:,} rows' for code, count in unknown]
