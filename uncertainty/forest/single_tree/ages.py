"""The age of trees that have none. Only mortality and clear felling use it."""

import numpy as np

from uncertainty.arrays import Floats
from uncertainty.forest.defaults import SINGLE_TREE_DEFAULTS
from uncertainty.forest.inventory.records import Survey
from uncertainty.forest.species import group_column


def age_at(dbh_cm: Floats) -> Floats:
    """That of a recruit, and the years that the rest of the diameter takes."""
    return np.maximum(
        SINGLE_TREE_DEFAULTS.value("recruit_age_years")
        + (dbh_cm - SINGLE_TREE_DEFAULTS.value("recruit_dbh_cm")) / SINGLE_TREE_DEFAULTS.value("dbh_growth_cm"),
        1,
    )


def ages(tally: Survey) -> Floats:
    """The given ones, and else `age_at` the diameter, times the ratio that the species' given ages have to that."""
    given, guess, group = tally.measure("age"), age_at(tally.measure("dbh_cm")), tally.trees["group"].to_numpy()
    known, groups, prior = given > 0, len(group_column("group")), SINGLE_TREE_DEFAULTS.value("age_prior_trees")
    ln_ratios = np.bincount(group[known], np.log(given[known] / guess[known]), groups)
    ratio = np.exp(ln_ratios / (np.bincount(group[known], minlength=groups) + prior))
    return np.where(known, given, guess * ratio[group])
