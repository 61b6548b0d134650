"""Annual panels and staggered revisits: each plot is paired with its own previous visit."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.forest.estimation.plots import estimate, half_width, plan, visits, warnings
from tests.forest.inventory.sample import read, sample
from tests.forest.studies import draws_of
from uncertainty.errors import InputError
from uncertainty.forest.inventory.reading import survey_labels
from uncertainty.study.loading import load_study

BEFORE, AFTER = np.array([100.0, 60, 140, 90, 120, 80]), np.array([130.0, 95, 150, 70, 160, 118])
PANELS = [
    visits(2010, "abc", BEFORE[:3]),
    visits(2011, "def", BEFORE[3:]),
    visits(2020, "abc", AFTER[:3]),
    visits(2021, "def", AFTER[3:]),
]


def surveys_of(planned):
    return draws_of(planned).survey.values.tolist()


@pytest.mark.parametrize("cycles", ["auto", "by-visit", {"first": [2010, 2011], "second": [2020, 2021]}])
def test_annual_panels_give_the_stock_and_the_change_of_all_plots(cycles):
    planned, change = plan(*PANELS, cycles=cycles), (AFTER - BEFORE) / 10
    assert estimate(planned, "inventory_stock") == pytest.approx(AFTER.mean())
    assert estimate(planned) == pytest.approx(change.mean())
    assert half_width(planned) == pytest.approx(stats.t(5).ppf(0.975) * stats.sem(change), rel=0.05)
    assert surveys_of(planned) == (["first", "second"] if isinstance(cycles, dict) else ["2010-2011", "2020-2021"])
    assert ('cycles = "by-visit" to confirm' in warnings(planned, "cycles", "plots")) == (cycles == "auto")


def test_the_surveys_can_be_kept_as_they_are():
    assert estimate(plan(*PANELS, cycles="none"), "inventory_stock") == pytest.approx(AFTER[3:].mean())


def test_staggered_revisits_follow_the_same_trees_as_numbered_visits():
    trees, plots = sample()
    years = {"first": [2001, 2002, 2003, 2001, 2002, 2003], "second": [2010, 2009, 2010, 2012, 2012, 2011]}
    plots["year"] = [years[survey][int(plot) - 1] for survey, plot in zip(plots.survey, plots["plot"], strict=True)]
    dated = trees.merge(plots[["plot", "survey", "year"]])
    by_year = {"tree_columns": {"survey": "year"}, "plot_columns": {"survey": "year"}}
    (ours,), (right,) = read(dated, plots, **by_year).periods, read(trees, plots).periods
    assert sorted(ours.years) == sorted(right.years) == [7, 7, 8, 9, 10, 11]
    assert np.bincount(ours.fate).tolist() == [18, 6, 6]
    assert survey_labels(load_study({"inventory": {"trees": dated, "plots": plots, **by_year}})) == [
        "2001-2003",
        "2009-2012",
    ]


def test_a_plot_that_was_given_up_does_not_count_in_the_last_stock():
    planned = plan(*PANELS, visits(2010, "x", 300.0))
    assert estimate(planned, "inventory_stock") == pytest.approx(AFTER.mean())
    assert draws_of(planned).inventory_stock[0, 0] == pytest.approx(np.append(BEFORE, 300).mean())


def test_a_panel_that_is_not_yet_due_counts_in_the_last_stock():
    planned = plan(*PANELS[:3])
    assert estimate(planned, "inventory_stock") == pytest.approx(np.r_[AFTER[:3], BEFORE[3:]].mean())
    assert estimate(planned) == pytest.approx((AFTER - BEFORE)[:3].mean() / 10)


def test_an_interim_survey_stays_a_survey_and_the_cure_pairs_the_plots_that_skipped_it():
    frames = visits(2010, "abcdef", BEFORE), visits(2015, "ab", [110.0, 80]), visits(2020, "abcdef", AFTER)
    planned = plan(*frames)
    assert estimate(planned) == pytest.approx((20 + 15) / 2 / 5)
    assert "4 revisits of 8 skipped a survey" in warnings(planned, "cycles")
    assert not warnings(plan(*frames, cycles="none"), "cycles")
    assert estimate(plan(*frames, cycles="by-visit")) == pytest.approx(np.r_[4, 3, (AFTER - BEFORE)[2:] / 10].mean())


def test_panels_of_a_single_cycle_can_be_joined():
    assert 'annual panels of one cycle, set inventory.cycles = "by-visit"' in warnings(plan(*PANELS[:2]), "plots")
    joined = plan(*PANELS[:2], cycles="by-visit")
    assert (surveys_of(joined), estimate(joined, "inventory_stock")) == (["2010-2011"], pytest.approx(BEFORE.mean()))


def test_areas_of_panels_are_reported_and_a_stated_forest_area_is_spread_over_the_cycle():
    assert "add up to 6,000, 6,000 ha" in warnings(plan(*(p.assign(area_ha=1000) for p in PANELS)), "cycles")
    assert estimate(plan(*PANELS, forest_area_ha=3000), "inventory_stock") == pytest.approx(3000 * AFTER.mean())


def test_a_cycle_counts_trees_from_the_highest_threshold_of_its_panels():
    thin = {"survey": [2020], "plot": "a", "tree": 2, "species": "spruce", "dbh_cm": 8.0, "biomass_kg": 120.0}
    keys = {"trees": pd.DataFrame(thin).assign(stems_per_ha=100.0), "threshold_cm": 7}
    assert estimate(plan(*PANELS, **keys), "inventory_stock") == pytest.approx(AFTER.mean() + 1)
    raised = plan(*PANELS, by_survey={"2021": {"threshold_cm": 10}}, **keys)
    assert estimate(raised, "inventory_stock") == pytest.approx(AFTER.mean())


@pytest.mark.parametrize("surveys", [["2010-2011"], [2010, 2011]])
def test_surveys_are_chosen_by_the_names_of_cycles_or_of_panels(surveys):
    assert estimate(plan(*PANELS, cycles="by-visit", surveys=surveys), "inventory_stock") == pytest.approx(
        BEFORE.mean()
    )


@pytest.mark.parametrize(
    ("cycles", "message"),
    [
        ({"a": [2010, 2011], "b": [2020]}, "survey 2021 is in no cycle"),
        ({"a": [2010, 2011], "b": [2020, 2022]}, 'there is no survey "2022"'),
        ({"a": [2010, 2011], "b": [2011, 2020, 2021]}, "survey 2011 is listed twice"),
        ({"a": [2010, 2011, 2020], "b": [2021]}, "3 plots would be visited twice within one cycle, first in a"),
        ("yearly", "inventory.cycles.*by-visit"),
    ],
)
def test_cycles_that_cannot_be_are_refused(cycles, message):
    with pytest.raises(InputError, match=message):
        plan(*PANELS, cycles=cycles)
