"""Follow each tree through all visits of its plot."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from uncertainty.arrays import Flags, Floats, Indices
from uncertainty.forest.inventory.identifiers import common_codes, is_named
from uncertainty.forest.inventory.increments import shrank
from uncertainty.forest.inventory.raw_survey import RawSurvey, TreeStatus
from uncertainty.study.mapping import Plausible

_GONE = (TreeStatus.REMOVED, TreeStatus.DEAD, TreeStatus.EXCLUDED)


@dataclass(frozen=True)
class Histories:
    """The tree rows of all surveys, one survey after the other, and the rows that belong to the same tree."""

    surveys: Sequence[RawSurvey]
    first_rows: Indices  # (survey + 1,)
    visits: Indices  # (plot, survey): the row of the survey's plots, or -1 if the plot was not visited as forest
    years: Floats  # (plot, survey)
    survey: Indices  # this and the following arrays are (row,)
    plot: Indices
    status: Indices
    dbh_cm: Floats
    group: Indices
    earlier: Indices  # the same tree's latest earlier row, or -1
    tree: Indices  # the same tree's first row
    kept_number: Flags  # the row has no previous number, and was linked by its own

    @classmethod
    def of(cls, surveys: Sequence[RawSurvey], limits: Plausible, *, own_numbers: bool) -> "Histories":
        """Link the rows of validated surveys. With `own_numbers`, an empty previous number may mean "unchanged"."""
        first_rows = np.cumsum([0, *(len(survey.trees) for survey in surveys)])
        plots, plot_count = common_codes([survey.plots["plot"].array for survey in surveys])
        visits, years = np.full((plot_count, len(surveys)), -1), np.full((plot_count, len(surveys)), np.nan)
        for position, (survey, codes) in enumerate(zip(surveys, plots, strict=True)):
            forest = np.flatnonzero(survey.plots["forest_share"].to_numpy() > 0)
            visits[codes[forest], position], years[codes, position] = forest, survey.plots["year"].to_numpy()
        plot = np.concatenate([codes[s.trees["visit"].to_numpy()] for s, codes in zip(surveys, plots, strict=True)])
        status, dbh_cm, group = (column(surveys, name) for name in ("status", "dbh_cm", "group"))
        own, named, key_count = _keys(surveys, plot)
        earlier, tree, kept_number = np.full(len(plot), -1), np.arange(len(plot)), np.zeros(len(plot), dtype=bool)
        latest = np.full(key_count + 1, -1)  # by key; the last entry serves the key -1
        followed = np.append(np.isin(status, _GONE), True)  # rows that no later row may continue
        for position, survey in enumerate(surveys):
            rows = np.arange(first_rows[position], first_rows[position + 1])
            found = latest[named[rows]]
            if own_numbers and "previous" in survey.trees:
                blank, same = named[rows] < 0, latest[own[rows]]
                given = np.bincount(plot[rows], ~blank)[plot[rows]] / np.bincount(plot[rows])[plot[rows]]
                thinner = shrank(dbh_cm[same], dbh_cm[rows], limits) & ((given > 0) | (blank.mean() < 0.5))
                new = (status[rows] == TreeStatus.LIVE) & ((given > 0.5) | thinner)
                kept_number[rows] = blank & (same >= 0) & ~np.isin(same, found) & ~new
                found = np.where(kept_number[rows], same, found)
            linked = ~followed[found]
            if "previous" in survey.trees:
                linked &= ~pd.Index(found).duplicated()
            earlier[rows[linked]], tree[rows[linked]] = found[linked], tree[found[linked]]
            followed[found[linked]], latest[own[rows]] = True, rows
        positions = np.repeat(np.arange(len(surveys)), np.diff(first_rows))
        return cls(
            surveys, first_rows, visits, years, positions, plot, status, dbh_cm, group, earlier, tree, kept_number
        )

    def previous_visit(self) -> Indices:
        """Return for each row the survey in which its plot was last visited before, or -1."""
        return nearest(self.visits >= 0, later=False)[self.plot, self.survey]

    def increments(self, limits: Plausible) -> pd.DataFrame:
        """Return the yearly increment (`value`, cm) of each remeasured tree with its later `survey`, `plot`, `group`.

        Increments that cannot be are left out, unless there are no others.
        """
        live = self.status == TreeStatus.LIVE
        after = np.flatnonzero(live & np.append(live, False)[self.earlier])
        before, years = self.earlier[after], self.years[self.plot, self.survey]
        after, before = (rows[years[after] > years[before]] for rows in (after, before))
        yearly = (self.dbh_cm[after] - self.dbh_cm[before]) / (years[after] - years[before])
        sound = ~shrank(self.dbh_cm[before], self.dbh_cm[after], limits)
        sound &= yearly <= max(limits.growth_cm_per_year, 2 * np.median(yearly) if len(yearly) else 0)
        columns = {"survey": self.survey[after], "plot": self.plot[after], "group": self.group[after], "value": yearly}
        return pd.DataFrame(columns)[sound | ~sound.any()]


def column(surveys: Sequence[RawSurvey], name: str) -> np.ndarray:
    """Return a column of numbers for the trees of all surveys, with NaN where a survey lacks it."""
    return np.concatenate(
        [s.trees[name].to_numpy() if name in s.trees else np.full(len(s.trees), np.nan) for s in surveys]
    )


def nearest(marked: Flags, *, later: bool) -> Indices:
    """Return for each cell of a table (..., survey) the nearest marked survey before it or after it, or -1."""
    count = marked.shape[1]
    if later:
        mirrored = nearest(marked[:, ::-1], later=False)[:, ::-1]
        return np.where(mirrored < 0, -1, count - 1 - mirrored)
    found = np.full(marked.shape, -1)
    found[:, 1:] = np.maximum.accumulate(np.where(marked, np.arange(count), -1), axis=1)[:, :-1]
    return found


def _keys(surveys: Sequence[RawSurvey], plot: Indices) -> tuple[Indices, Indices, int]:
    """Number the pairs of plot and tree. Return each row's own key, the key it continues or -1, and the count."""
    renumbered = {position: s.trees["previous"].array for position, s in enumerate(surveys) if "previous" in s.trees}
    names, count = common_codes([*(survey.trees["tree"].array for survey in surveys), *renumbered.values()])
    own = names[: len(surveys)]
    if not renumbered:
        keys, distinct = pd.factorize(plot * count + np.concatenate(own))
        return keys, keys, len(distinct)
    named = list(own)
    for (position, texts), codes in zip(renumbered.items(), names[len(surveys) :], strict=True):
        named[position] = np.where(is_named(texts), codes, -1)
    codes = np.concatenate([*own, *named])
    keys, distinct = pd.factorize(np.tile(plot, 2) * count + codes)
    keys[codes < 0] = -1
    return keys[: len(plot)], keys[len(plot) :], len(distinct)
