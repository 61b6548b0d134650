"""Estimated ages for trees without a recorded age. Only mortality and clear felling use the age."""

import numpy as np

from uncertainty.arrays import Floats
from uncertainty.forest.defaults import SINGLE_TREE_DEFAULTS
from uncertainty.forest.inventory.records import Survey
from uncertainty.forest.species import group_column


def age_at(dbh_cm: Floats) -> Floats:
    """Return the assumed age in years: recruit age + (diameter − recruit diameter) / yearly diameter growth."""
    return np.maximum(
        SINGLE_TREE_DEFAULTS.value("recruit_age_years")
        + (dbh_cm - SINGLE_TREE_DEFAULTS.value("recruit_dbh_cm")) / SINGLE_TREE_DEFAULTS.value("dbh_growth_cm"),
        1,
    )


def ages(survey: Survey) -> Floats:
    """Return each tree's age in years: the recorded age, or else `age_at` its diameter times a species ratio.

        ratio = exp(Σ ln(recorded age / age_at) / (n + n_prior))

    The sum is over the n trees of the species with a recorded age; n_prior shrinks the ratio towards 1.
    """
    given, guess, group = survey.measure("age"), age_at(survey.measure("dbh_cm")), survey.trees["group"].to_numpy()
    known, groups, prior = given > 0, len(group_column("group")), SINGLE_TREE_DEFAULTS.value("age_prior_trees")
    ln_ratios = np.bincount(group[known], np.log(given[known] / guess[known]), groups)
    ratio = np.exp(ln_ratios / (np.bincount(group[known], minlength=groups) + prior))
    return np.where(known, given, guess * ratio[group])
