"""The model's single numbers and default rules, from coefficients/single_tree_*.csv."""

import numpy as np

from uncertainty.arrays import Floats, Indices
from uncertainty.coefficients import coefficient_rows
from uncertainty.forest.species import group_column
from uncertainty.sampling.distributions import Lognormal
from uncertainty.sampling.parameter import POSITIVE, Parameter
from uncertainty.study.single_tree import TREE_SETTINGS

EVERYWHERE = "all trees, years and scenarios"


def default(row: str, column: str = "value") -> float:
    """The value of a row, or its `cv`."""
    return float(coefficient_rows("single_tree_defaults")[row][column])


def uncertain_default(row: str, source: str) -> Parameter:
    """A row as a lognormal parameter."""
    given = coefficient_rows("single_tree_defaults")[row]
    distribution = Lognormal(given["value"], given["value"] * given["cv"])
    return Parameter(
        row, source, distribution, given["unit"], EVERYWHERE, given["origin"], given["source"], domain=POSITIVE
    )


def default_rule(setting: str) -> Floats:
    """A column of the default management for each species group, by the species that stands for it."""
    rows = coefficient_rows("single_tree_management")
    return np.array([rows[proxy][setting] for proxy in group_column("compartments")], dtype=np.float64)


def default_share_felled(group: Indices, dbh_cm: Floats) -> Floats:
    """What the default rules take of such trees at a turn."""
    start, end, thinned, target, beyond = (default_rule(setting)[group] for setting in TREE_SETTINGS)
    return np.where(dbh_cm >= target, beyond, thinned * ((start <= dbh_cm) & (dbh_cm < end)))
