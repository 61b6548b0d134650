"""Make a period once its links and fates are checked, and select the plots that may calibrate a projection."""

from dataclasses import replace

import numpy as np

from uncertainty.arrays import Flags
from uncertainty.forest.inventory.assumed_fates import check_fates
from uncertainty.forest.inventory.audit import Audit
from uncertainty.forest.inventory.paired_trees import NOT_FOUND, PairedTrees, recorded_status
from uncertainty.forest.inventory.periods import SurveyPair, make_period, scaled_areas
from uncertainty.forest.inventory.plot_links import check_links
from uncertainty.forest.inventory.raw_survey import TreeStatus
from uncertainty.forest.inventory.records import Fate, Inventory, Period, Survey
from uncertainty.study.inventory import InventorySection
from uncertainty.study.schema import Study

_UNLISTED: dict[str | None, Fate] = {
    "removed": Fate.REMOVED,
    "dead": Fate.DIED,
    "excluded": Fate.UNKNOWN,
    "unmeasured": Fate.UNKNOWN,  # for the few whose estimated diameter is below the threshold
}


def checked_period(pair: SurveyPair, position: int, section: InventorySection, audit: Audit) -> Period:
    """Make the period that begins with the survey at `position`, under the study's keys for the fates of trees."""
    unlisted = section.for_survey(pair.end.label).unlisted_trees
    pair = pair._replace(unlisted=_UNLISTED.get(unlisted, pair.unlisted))
    if section.excluded_trees == "left-out":
        status, earlier = recorded_status(pair), pair.start.trees
        status = np.where(status == NOT_FOUND, pair.unlisted, status)
        paired = (status != TreeStatus.EXCLUDED) & earlier.get("paired", True)
        pair = pair._replace(start=replace(pair.start, trees=earlier.assign(paired=paired)))
    trees = PairedTrees.of(pair)
    links = check_links(trees, section, audit)
    check_fates(trees, links, section, audit)
    if links.bad.any():
        bad = np.isin(np.arange(len(pair.end.plots)), pair.links.plots[links.bad])
        pair = pair._replace(end=replace(pair.end, plots=pair.end.plots.assign(bad_links=bad)))
    return make_period(pair, position, audit)


def for_calibration(inventory: Inventory, study: Study) -> Inventory:
    """Return the inventory with only those plots in its periods whose links are sound."""
    if not any("bad_links" in period.end.plots for period in inventory.periods):
        return inventory
    periods = []
    for period in inventory.periods:
        plots = period.end.plots
        if "bad_links" not in plots:
            periods.append(period)
        elif plots["cluster"][~plots["bad_links"] & (plots["forest_share"] > 0)].nunique() > 1:
            periods.append(_on_plots(period, ~plots["bad_links"].to_numpy()))
    if not periods and study.projection and not study.projection.transitions:
        reasons = [f.message for f in inventory.findings if (f.level, f.topic) == ("warning", "links")]
        raise study.error(
            "projection",
            "too few plots have sound links between their visits to calibrate it. Mend the links, or remove "
            '[projection] to get stock and change alone. If the links are right, set inventory.bad_links = "kept".\n'
            + "\n".join(reasons),
        )
    return replace(inventory, periods=tuple(periods))


def _on_plots(period: Period, kept: Flags) -> Period:
    """Restrict a period to some of its plots, which then stand for all its land."""
    area_ha = scaled_areas(period.end.plots[kept], period.end.plots, "the calibration", Audit())
    before, after = (kept[survey.trees["plot"].to_numpy()] for survey in (period.start, period.end))

    def restricted(survey: Survey, rows: Flags) -> Survey:
        trees = survey.trees[rows].reset_index(drop=True)
        trees["plot"] = (np.cumsum(kept) - 1)[trees["plot"].to_numpy()]
        return Survey(survey.plots[kept].assign(area_ha=area_ha).reset_index(drop=True), trees)

    return replace(
        period,
        start=restricted(period.start, before),
        end=restricted(period.end, after),
        years=period.years[kept],
        fate=period.fate[before],
        successor=np.append(np.cumsum(after) - 1, -1)[period.successor[before]],
    )
