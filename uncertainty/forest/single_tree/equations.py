"""The published equations for single trees of an inventory, as the calibration needs them."""

import functools
from typing import NamedTuple

import numpy as np
import pandas as pd

from kernels.single_tree.cohorts import BASAL_AREA_GROWTH, HEIGHT_GROWTH, MORTALITY, TERMS, YEARS_OF_RISK
from uncertainty.arrays import Floats, Indices
from uncertainty.coefficients import coefficient_table
from uncertainty.forest.inventory.records import Survey
from uncertainty.forest.species import basal_area_m2, group_column


class TreeConditions(NamedTuple):
    """Each tree's size and neighbours; areas are in m² per hectare of forest."""

    dbh: Floats
    height: Floats
    age: Floats
    larger_basal_area: Floats
    basal_area: Floats
    stems: Floats
    diversity: Floats


@functools.cache
def published() -> Floats:
    """The coefficients (species group, equation, term). They are shared: do not change them."""
    tables = (coefficient_table(f"fabio_{name}") for name in ("basal_area_growth", "height_growth", "mortality"))
    rows = [t.set_index("group").loc[group_column("group")].reindex(columns=TERMS, fill_value=0.0) for t in tables]
    return np.stack([part.to_numpy(dtype=np.float64) for part in rows], axis=1)


def forest_shares(plots: pd.DataFrame) -> Floats:
    """What each plot's stems are divided by to give those per hectare of forest."""
    return np.where(plots["forest_share"] > 0, plots["forest_share"], 1.0)


def conditions(tally: Survey, height_m: Floats, age: Floats) -> TreeConditions:
    """Trees of equal diameter do not count as larger than each other."""
    plot, group, dbh_cm = tally.trees["plot"].to_numpy(), tally.trees["group"].to_numpy(), tally.measure("dbh_cm")
    stems = tally.measure("stems_per_ha") / forest_shares(tally.plots)[plot]
    area = pd.Series(stems * basal_area_m2(dbh_cm))
    order = np.lexsort((-dbh_cm, plot))
    ranked = area.iloc[order]
    before = ranked.groupby(plot[order]).cumsum() - ranked
    larger = before.groupby([plot[order], dbh_cm[order]]).transform("first").sort_index().to_numpy()
    whole, of_species = np.bincount(plot, area)[plot], area.groupby([plot, group]).transform("sum").to_numpy()
    diversity = 1 - np.bincount(plot, area * of_species)[plot] / whole**2
    return TreeConditions(dbh_cm, height_m, age, larger, whole, np.bincount(plot, stems)[plot], diversity)


def rates(group: Indices, trees: TreeConditions, site_index: Floats) -> tuple[Floats, Floats, Floats]:
    """A year's growth in cm² of basal area and in m of height, and the hazard of death."""
    terms: dict[str, Floats] = trees._asdict() | {"intercept": np.ones(1), "site_index": site_index}
    terms |= {f"ln_{name}": np.log(terms[name]) for name in ("dbh", "height")}
    terms |= {f"{name}_squared": terms[name] ** 2 for name in ("dbh", "height")}

    def linear(equation: int) -> Floats:
        return np.sum([published()[group, equation, column] * terms[term] for column, term in enumerate(TERMS)], axis=0)

    hazard = np.logaddexp(0, linear(MORTALITY)) / YEARS_OF_RISK
    return np.exp(linear(BASAL_AREA_GROWTH)), np.exp(linear(HEIGHT_GROWTH)), hazard
