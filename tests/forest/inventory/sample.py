"""A small synthetic inventory in the plain layout, and ways to read and to compare it."""

import numpy as np
import pandas as pd

from uncertainty.forest.inventory.reading import read_inventory
from uncertainty.study.loading import load_study


def sample(plots=6, trees=5):
    """Tree 1 of each plot is removed without a row, tree 2 dies, and the others grow 4 cm; one tree is new."""
    rng = np.random.default_rng(1)
    visits, stems = [], []
    for number in range(plots):
        plot, stratum = f"{number + 1:03d}", "Süd" if number % 2 else "Nord"
        dbh = np.round(np.r_[rng.uniform(20, 50, trees - 1), 7.0], 1)
        for survey, year in (("first", 2002), ("second", 2012)):
            visits.append(
                [plot, survey, year, 1250.5 if number % 2 else 1000.0, f"c{number // 4}{number % 2}", stratum]
            )
        for tree, diameter in enumerate(dbh, start=1):
            species = ["Picea abies", "Föhre", "beech"][tree % 3]
            stems.append([plot, "first", str(tree), species, "live", diameter, 20.0, round(5 + diameter / 2, 1)])
            if tree == 2:
                stems.append([plot, "second", "2", "", "dead", np.nan, np.nan, np.nan])
            elif tree > 2:
                stems.append([plot, "second", str(tree), species, "live", round(diameter + 4, 1), 20.0, np.nan])
        stems.append([plot, "second", "new", "Fichte", "live", 7.0, 20.0, 8.5])
    columns = ["plot", "survey", "tree", "species", "status", "dbh_cm", "stems_per_ha", "height_m"]
    return (
        pd.DataFrame(stems, columns=columns),
        pd.DataFrame(visits, columns=["plot", "survey", "year", "area_ha", "cluster", "stratum"]),
    )


def read(trees=None, plots=None, **keys):
    tables = {name: table for name, table in (("trees", trees), ("plots", plots)) if table is not None}
    plain = {} if "layout" in keys else {"unlisted_trees": "removed"}  # as in `sample`
    return read_inventory(load_study({"inventory": tables | plain | keys}))


def messages(inventory):
    return "\n".join(f"{finding.level}: {finding.message}" for finding in inventory.findings)


def assert_same(actual, expected, rtol=0):
    def surveys(inventory):
        return [*inventory.surveys.values(), *(t for period in inventory.periods for t in (period.start, period.end))]

    assert [label.lower() for label in actual.surveys] == list(expected.surveys)
    assert (actual.threshold_cm, actual.has_areas) == (expected.threshold_cm, expected.has_areas)
    for ours, theirs in zip(surveys(actual), surveys(expected), strict=True):
        for name in ("plots", "trees"):
            frames = [getattr(survey, name).drop(columns="line", errors="ignore") for survey in (ours, theirs)]
            pd.testing.assert_frame_equal(*frames, rtol=rtol, atol=0, check_categorical=False, check_like=True)
    for ours, theirs in zip(actual.periods, expected.periods, strict=True):
        for name in ("years", "fate", "successor"):
            np.testing.assert_array_equal(getattr(ours, name), getattr(theirs, name))
