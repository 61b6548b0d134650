"""Take out the visits that a list of plots names although they did not take place."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from uncertainty.arrays import Flags, Floats
from uncertainty.forest.inventory.audit import Audit
from uncertainty.forest.inventory.identifiers import common_codes, rows_in
from uncertainty.forest.inventory.increments import BRISK_CM_PER_YEAR
from uncertainty.forest.inventory.raw_survey import RawSurvey, TreeStatus
from uncertainty.study.inventory import InventorySection


def without_rows(survey: RawSurvey) -> Flags:
    """Mark the plots of which the table of trees has no row, not even a placeholder."""
    plots, trees = survey.plots, survey.trees
    visit = trees["visit"].to_numpy() if "visit" in trees else rows_in(trees["plot"].array, plots["plot"].array)
    bare = np.bincount(visit + 1, minlength=len(plots) + 1)[1:] == 0
    return bare & ~plots["marked_empty"].to_numpy() if "marked_empty" in plots else bare


def had_trees_earlier(dbh_cm: Floats, threshold_cm: float, years: Floats) -> Flags:
    """Mark the diameters which show that their plot was not bare so many years before."""
    return dbh_cm - BRISK_CM_PER_YEAR * years > threshold_cm


def without_unvisited(surveys: Sequence[RawSurvey], section: InventorySection, audit: Audit) -> list[RawSurvey]:
    """Apply `empty_plots = "not-visited"` to surveys that are not yet validated.

    A forest plot without any row counts as not visited if it had trees before, or if its later trees show that it had.
    """
    chosen = [section.for_survey(survey.label).empty_plots == "not-visited" for survey in surveys]
    if not any(chosen):
        return list(surveys)
    codes, count = common_codes([frame["plot"].array for s in surveys for frame in (s.plots, s.trees)])
    years, thickest = np.full((len(surveys), count), np.nan), np.zeros((len(surveys), count))
    thinnest = np.inf
    for position, survey in enumerate(surveys):
        live = survey.trees["status"].to_numpy() == TreeStatus.LIVE
        dbh_cm = survey.trees["dbh_cm"].to_numpy()[live]
        years[position, codes[2 * position]] = survey.plots["year"]
        np.fmax.at(thickest[position], codes[2 * position + 1][live], dbh_cm)
        thinnest = np.fmin.reduce(dbh_cm, initial=thinnest)
    kept = []
    for position, survey in enumerate(surveys):
        plots, plot, later = survey.plots, codes[2 * position], slice(position + 1, None)
        threshold_cm = section.for_survey(survey.label).threshold_cm or survey.threshold_cm or thinnest
        stocked = had_trees_earlier(thickest[later], threshold_cm, years[later] - years[position]).any(axis=0)
        stocked |= (thickest[:position] > 0).any(axis=0)
        unvisited = without_rows(survey) & stocked[plot] & chosen[position]
        if "forest_share" in plots:
            unvisited &= plots["forest_share"].to_numpy() > 0
        audit.count(survey.plot_file, unvisited, f"not visited in survey {survey.label}")
        if "area_ha" in plots and 0 < unvisited.sum() < len(plots):  # the visited plots stand for the same land
            stratum = plots["stratum"] if "stratum" in plots else np.zeros(len(plots))
            whole, held = (
                area.groupby(stratum, observed=True).transform("sum")
                for area in (plots["area_ha"], plots["area_ha"] * ~unvisited)
            )
            area_ha = (plots["area_ha"] * whole / held)[~unvisited]
            plots = plots.assign(area_ha=area_ha * plots["area_ha"].sum() / area_ha.sum())
        kept.append(replace(survey, plots=plots[~unvisited].reset_index(drop=True)))
    return kept
