"""Both growth models on real forests: calibrated on the early surveys, beside the change to the last survey."""

import os
from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.cutting_trial import contrasts
from benchmarks.forest_dynamics import fitted_values
from benchmarks.measure import Row
from benchmarks.remeasured_forests import Keys, final_changes, folder, hindcasts, set_names
from uncertainty.errors import InputError
from uncertainty.hindcasting.names import FORECAST, MODES
from uncertainty.hindcasting.scores import interval_score

ON_REQUEST = True
_SINGLE_TREE_DRAWS = 128
_HORIZONS = {"up to 15 years": (0, 15), "15 to 30 years": (15, 30), "over 30 years": (30, np.inf)}
_LEAST_HELD, _HIGHEST_SCORE = 46, 3.30  # the score is the best that a flat widening of the release's band reaches


def run() -> Iterator[Row]:
    """Yield the units held, the mean interval score and the mean absolute error of the median, both in t C/ha/yr."""
    if not os.environ.get("UNCERTAINTY_REFERENCE_DATA"):
        yield Row("remeasured forests", "not run: set UNCERTAINTY_REFERENCE_DATA to the folder of the data sets")
        return
    yield from rows("matrix", hindcasts(keys=lambda name: _without(name, "matrix")))
    for treatment, own in contrasts(_without("summit-lake", "matrix")).iterrows():
        modelled = f"{own['median']:.0f} ({own.lower:.0f} to {own.upper:.0f}) t C/ha"
        measured = f"{modelled}; observed {own.observed:.0f} ± {own.observed_se:.0f}"
        yield Row(f"Summit Lake, {treatment} minus uncut", measured, "inside, with the observed error", own.inside)
    tables = []
    for name in set_names():
        try:
            tables.append(hindcasts([name], _without(name, "single-tree"), _SINGLE_TREE_DRAWS))
        except InputError as error:
            yield Row(f"single trees, {name}", f"not run: {error}")
    yield from rows("single trees", pd.concat(tables))


def _without(name: str, growth: str) -> Keys:
    """Return the keys that project a set with values which were fitted to the other sets alone."""
    return {"projection": {"growth": growth, "dynamics_values": fitted_values(name)}}


def rows(model: str, table: pd.DataFrame) -> Iterator[Row]:
    """Summarise a table of `hindcasts` for all units, by horizon and by set, beside the release's matrix forecast."""
    release = released()
    for mode in MODES:
        units = final_changes(table, mode)
        before, sets = release.loc[units.index], units.index.get_level_values("set")
        parts = {"all units": np.ones(len(units), dtype=bool)}
        parts |= {
            name: before["years"].between(*ends, inclusive="right").to_numpy() for name, ends in _HORIZONS.items()
        }
        parts |= {name: sets == name for name in sets.unique()}
        for name, own in ((name, own) for name, own in parts.items() if own.any()):
            now, then = skill(units[own]), skill(before[own])
            work = f"{model}, {mode.replace('_', ' ')}, {name}"
            measured = f"{_in_words(now, own.sum())} (release: {_in_words(then, own.sum())})"
            if (model, mode, own.sum()) == ("matrix", FORECAST, len(release)):
                target = f"{_LEAST_HELD} held, score below {_HIGHEST_SCORE:.2f}, error below the release's"
                yield Row(
                    work, measured, target, now[0] >= _LEAST_HELD and now[1] < _HIGHEST_SCORE and now[2] < then[2]
                )
            else:
                yield Row(work, measured)


def released() -> pd.DataFrame:
    """Return the release's 95 % forecast of each unit, with its interval score."""
    table = pd.read_csv(folder() / "release_bf5b9e1.csv", dtype={"unit": str}).set_index(["set", "unit"])
    lower, upper, observed = (table[column].to_numpy() for column in ("lower", "upper", "observed"))
    return table.assign(interval_score=interval_score(lower, upper, observed, 0.95) / table["years"])


def skill(units: pd.DataFrame) -> tuple[int, float, float]:
    """Return the number of units held, the mean interval score, and the mean absolute error of the median a year."""
    error = (units["median"] - units["observed"]).abs() / units["years"]
    return int(units["inside"].sum()), float(units["interval_score"].mean()), float(error.mean())


def _in_words(figures: tuple[int, float, float], units: int) -> str:
    return f"{figures[0]} of {units} held, score {figures[1]:.2f}, error {figures[2]:.3f}"
