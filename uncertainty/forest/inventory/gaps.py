"""Find the visits at which a living tree has no diameter, and estimate that diameter with its error."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from uncertainty.arrays import Flags, Floats, Indices
from uncertainty.forest.inventory.histories import Histories, nearest
from uncertainty.forest.inventory.inclusion import InclusionRule
from uncertainty.forest.inventory.increments import Prediction, fastest_cm_per_year, of_like_trees, shrank, too_thick
from uncertainty.forest.inventory.raw_survey import TreeStatus
from uncertainty.forest.inventory.thresholds import own_threshold
from uncertainty.study.inventory import InventorySection

NO_ROW = -1
_WITHOUT_DIAMETER = (TreeStatus.UNMEASURED, TreeStatus.FILTERED_UNMEASURED)
_ALIVE = (TreeStatus.LIVE, *_WITHOUT_DIAMETER)
_LIKE_GROWTH = (["plot", "survey", "group"], ["plot", "survey"], ["survey", "group"], ["survey"])
_LIKE_SIZE = (["plot", "survey", "new", "group"], ["survey", "new", "group"], ["survey", "new"], ["survey"])


class TreeVisits(NamedTuple):
    """The trees that may have a gap. `plot` is (tree,), and the other arrays are (tree, survey)."""

    plot: Indices
    row: Indices  # of the `Histories`, or -1
    status: Indices  # or `NO_ROW`
    dbh_cm: Floats  # NaN unless it was measured
    group: Indices
    years: Floats
    visited: Flags

    @classmethod
    def of(cls, histories: Histories, rows: Flags) -> "TreeVisits":
        """Tabulate all visits of the trees that have one of the marked rows."""
        trees = np.unique(histories.tree[rows])
        number = np.full(len(rows), -1)
        number[trees] = np.arange(len(trees))
        own = np.flatnonzero(number[histories.tree] >= 0)
        row = np.full((len(trees), len(histories.surveys)), -1)
        row[number[histories.tree[own]], histories.survey[own]] = own
        plot, status = histories.plot[trees], np.where(row < 0, NO_ROW, histories.status[row])
        measured = np.isin(status, (TreeStatus.LIVE, TreeStatus.UNCOUNTED))
        dbh_cm = np.where(measured, histories.dbh_cm[row], np.nan)
        return cls(plot, row, status, dbh_cm, histories.group[row], histories.years[plot], histories.visits[plot] >= 0)


class Gaps(NamedTuple):
    """The visits that need a diameter or a fate, as arrays (tree, survey) for the trees of `visits`."""

    visits: TreeVisits
    unmeasured: Flags  # listed as alive
    missed: Flags  # not found, but alive at a later visit
    assumed: Flags  # not listed, and alive by a key of the study
    fate: Indices  # for a tree that was not found and was later recorded as dead or removed; otherwise `NO_ROW`


class Diameters(NamedTuple):
    """Estimated diameters, as arrays (tree, survey) that are NaN where nothing was asked for or can be said."""

    dbh_cm: Floats
    sd_cm: Floats
    correlation: Floats  # of the errors on one plot
    source: Indices  # the survey whose row gives the tree's other values


def find_gaps(histories: Histories, section: InventorySection) -> Gaps:
    """Decide for each visit without a diameter whether the tree was alive then."""
    status, previous = histories.status, histories.previous_visit()
    presumed = np.array([section.for_survey(s.label).unlisted_trees == "unmeasured" for s in histories.surveys])
    rows = np.isin(status, (*_WITHOUT_DIAMETER, TreeStatus.MISSED))
    rows |= (histories.earlier >= 0) & (histories.survey[histories.earlier] < previous)
    if presumed.any() or section.thick_recruits == "missed":
        rows |= status == TreeStatus.LIVE
    visits = TreeVisits.of(histories, rows)
    status, measured = visits.status, ~np.isnan(visits.dbh_cm)
    unseen = np.isin(status, (NO_ROW, TreeStatus.MISSED))
    last, following = (at(status, nearest(~unseen, later=later), NO_ROW) for later in (False, True))
    was_alive, is_alive, absent = np.isin(last, _ALIVE), np.isin(following, _ALIVE), unseen & visits.visited
    recorded = status == TreeStatus.MISSED
    returned = was_alive & _may_be_one_tree(visits, section) & (section.returning_trees != "new")
    missed = absent & is_alive & (returned | recorded & (was_alive | (last == NO_ROW)))
    assumed = absent & was_alive & (following == NO_ROW) & presumed
    if section.thick_recruits == "missed":
        filtered = (status == TreeStatus.UNCOUNTED) & ~measured & visits.visited
        passed_over = (absent & (last == NO_ROW) & ~missed | filtered) & (nearest(measured, later=False) < 0)
        assumed |= passed_over & _overlooked(histories, visits, section)
    has_diameter = measured.any(axis=1, keepdims=True)
    unmeasured = (status == TreeStatus.UNMEASURED) | (status == TreeStatus.FILTERED_UNMEASURED) & has_diameter
    lost = absent & was_alive & np.isin(following, (TreeStatus.DEAD, TreeStatus.REMOVED))
    return Gaps(visits, unmeasured & visits.visited, missed, assumed, np.where(lost, following, NO_ROW))


def estimate_diameters(histories: Histories, visits: TreeVisits, wanted: Flags, section: InventorySection) -> Diameters:
    """Estimate the `wanted` diameters (tree, survey) in cm.

        between two measurements:  d = d₁ + f · (d₂ − d₁),  sd = s · (t₂ − t₁) · √(f · (1 − f))
        before or after them all:  d = d₁ + i · (t − t₁),   sd = s · |t − t₁|

    f = (t − t₁) / (t₂ − t₁) is the share of the interval that has passed. i is the mean yearly increment of like trees
    and s its standard deviation. A tree that was never measured starts from the quadratic mean diameter of like trees.
    """
    known, known_sd, correlation = _first_diameters(histories, visits, wanted)
    before, after = (nearest(~np.isnan(known), later=later) for later in (False, True))
    source = np.where(np.isnan(known), np.where(before >= 0, before, after), np.arange(known.shape[1]))
    tree, survey = np.nonzero(wanted & np.isnan(known) & (source >= 0))
    first, second = source[tree, survey], np.where(before >= 0, after, -1)[tree, survey]
    trees = {"plot": visits.plot[tree], "survey": np.maximum(survey, first), "group": visits.group[tree, first]}
    increments = histories.increments(section.plausible)
    yearly, yearly_sd, within_plot = (
        of_like_trees(increments, pd.DataFrame(trees), _LIKE_GROWTH)
        if len(increments)
        else (np.full(len(tree), np.nan), np.zeros(len(tree)), np.ones(len(tree)))
    )
    passed, interval = (visits.years[tree, end] - visits.years[tree, first] for end in (survey, second))
    between = (second >= 0) & (interval > 0)
    share = np.clip(passed / np.where(between, interval, 1), 0, 1)
    dbh_cm, sd_cm = np.where(wanted, known, np.nan), np.where(wanted, known_sd, np.nan)
    growth = np.where(between, share * (known[tree, second] - known[tree, first]), yearly * passed)
    dbh_cm[tree, survey] = known[tree, first] + growth
    span = np.where(between, interval * np.sqrt(share * (1 - share)), passed)
    sd_cm[tree, survey] = np.hypot(yearly_sd * span, known_sd[tree, first])
    correlation[tree, survey] = np.where(known_sd[tree, first] > 0, correlation[tree, first], within_plot)
    return Diameters(dbh_cm, sd_cm, correlation, source)


def at(values: np.ndarray, survey: Indices, otherwise: float) -> np.ndarray:
    """Return each tree's `values` (tree, survey) in the given surveys (tree, survey), or `otherwise` for -1."""
    return np.where(survey < 0, otherwise, np.take_along_axis(values, survey, axis=1))


def _may_be_one_tree(visits: TreeVisits, section: InventorySection) -> Flags:
    """Mark the cells unless the measurements before and after them are of two trees that had the same number."""
    before, after = (nearest(~np.isnan(visits.dbh_cm), later=later) for later in (False, True))
    (first_cm, second_cm), years, groups = (
        [at(values, survey, np.nan) for survey in (before, after)]
        for values in (visits.dbh_cm, visits.years, visits.group)
    )
    leapt = second_cm - first_cm > section.plausible.growth_cm_per_year * (years[1] - years[0])
    return ~(shrank(first_cm, second_cm, section.plausible) | leapt | (abs(groups[0] - groups[1]) > 0))


def _overlooked(histories: Histories, visits: TreeVisits, section: InventorySection) -> Flags:
    """Mark the cells at which a tree must have been in the sample, judged by its next diameter."""
    after = nearest(~np.isnan(visits.dbh_cm), later=True)
    dbh_cm, years = at(visits.dbh_cm, after, np.nan), at(visits.years, after, np.nan) - visits.years
    entry_cm = [
        InclusionRule.of(survey).entry_cm(dbh_cm[:, position], own_threshold(survey))
        for position, survey in enumerate(histories.surveys)
    ]
    fastest = fastest_cm_per_year(histories.increments(section.plausible)["value"].to_numpy())
    return too_thick(dbh_cm, np.column_stack(entry_cm), years, fastest)


def _first_diameters(histories: Histories, visits: TreeVisits, wanted: Flags) -> Prediction:
    """Return the measured diameters (tree, survey), with a first estimate for each tree that was never measured."""
    dbh_cm, sd_cm, correlation = visits.dbh_cm.copy(), np.zeros(wanted.shape), np.ones(wanted.shape)
    listed = wanted & (visits.status == TreeStatus.UNMEASURED)
    tree = np.flatnonzero(np.isnan(dbh_cm).all(axis=1) & listed.any(axis=1))
    live = histories.status == TreeStatus.LIVE
    if len(tree) and live.any():
        survey = listed[tree].argmax(axis=1)
        new = (histories.earlier < 0) & (histories.previous_visit() >= 0)
        columns = {"plot": histories.plot, "survey": histories.survey, "new": new, "group": histories.group}
        rows = pd.DataFrame(columns | {"value": histories.dbh_cm})
        known, unknown = rows[live], rows.iloc[visits.row[tree, survey]]
        square = of_like_trees(known.assign(value=known["value"] ** 2), unknown, _LIKE_SIZE).mean
        _, sd_cm[tree, survey], correlation[tree, survey] = of_like_trees(known, unknown, _LIKE_SIZE)
        dbh_cm[tree, survey] = np.sqrt(square)
    return Prediction(dbh_cm, sd_cm, correlation)
