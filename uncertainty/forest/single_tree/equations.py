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
    """Each tree's diameter (cm), height (m), age and competition; basal areas are in m² per hectare of forest."""

    dbh: Floats
    height: Floats
    age: Floats
    larger_basal_area: Floats
    basal_area: Floats
    stems: Floats
    diversity: Floats


@functools.cache
def published() -> Floats:
    """Return FABio's coefficients (species group, equation, term). The array is cached: do not change it."""
    tables = (coefficient_table(f"fabio_{name}") for name in ("basal_area_growth", "height_growth", "mortality"))
    rows = [t.set_index("group").loc[group_column("group")].reindex(columns=TERMS, fill_value=0.0) for t in tables]
    return np.stack([part.to_numpy(dtype=np.float64) for part in rows], axis=1)


def forest_shares(plots: pd.DataFrame) -> Floats:
    """Return each plot's share of forest, or 1 if it has none. Values per hectare of forest are divided by it."""
    return np.where(plots["forest_share"] > 0, plots["forest_share"], 1.0)


def conditions(survey: Survey, height_m: Floats, age: Floats) -> TreeConditions:
    """Compute the predictors of every tree of a survey. Trees of equal diameter do not count as larger."""
    plot, group, dbh_cm = survey.trees["plot"].to_numpy(), survey.trees["group"].to_numpy(), survey.measure("dbh_cm")
    stems = survey.measure("stems_per_ha") / forest_shares(survey.plots)[plot]
    area = pd.Series(stems * basal_area_m2(dbh_cm))
    order = np.lexsort((-dbh_cm, plot))
    ranked = area.iloc[order]
    before = ranked.groupby(plot[order]).cumsum() - ranked
    larger = before.groupby([plot[order], dbh_cm[order]]).transform("first").sort_index().to_numpy()
    whole, of_species = np.bincount(plot, area)[plot], area.groupby([plot, group]).transform("sum").to_numpy()
    diversity = 1 - np.bincount(plot, area * of_species)[plot] / whole**2
    return TreeConditions(dbh_cm, height_m, age, larger, whole, np.bincount(plot, stems)[plot], diversity)


def rates(group: Indices, trees: TreeConditions, site_index: Floats) -> tuple[Floats, Floats, Floats]:
    """Return each tree's yearly increments of basal area (cm²) and height (m), and its yearly hazard of death.

        increment = exp(L),   hazard = ln(1 + exp(L)) / 10    (Böttcher et al. 2018, eqs. 1 to 12)

    L is the linear predictor of each equation: the sum of coefficient · term over the `TERMS`. The hazard equals −ln(1
    − p) / 10, where p is the probability of death in ten years. All arrays are (tree,).
    """
    terms: dict[str, Floats] = trees._asdict() | {"intercept": np.ones(1), "site_index": site_index}
    terms |= {f"ln_{name}": np.log(terms[name]) for name in ("dbh", "height")}
    terms |= {f"{name}_squared": terms[name] ** 2 for name in ("dbh", "height")}

    def linear(equation: int) -> Floats:
        return np.sum([published()[group, equation, column] * terms[term] for column, term in enumerate(TERMS)], axis=0)

    hazard = np.logaddexp(0, linear(MORTALITY)) / YEARS_OF_RISK
    return np.exp(linear(BASAL_AREA_GROWTH)), np.exp(linear(HEIGHT_GROWTH)), hazard
