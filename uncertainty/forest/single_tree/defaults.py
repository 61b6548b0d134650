"""The default rules of management, from coefficients/single_tree_management.csv."""

import numpy as np

from uncertainty.arrays import Floats, Indices
from uncertainty.coefficients import coefficient_rows
from uncertainty.forest.species import group_column
from uncertainty.study.single_tree import TREE_SETTINGS

EVERYWHERE = "all trees, years and scenarios"


def default_rule(setting: str) -> Floats:
    """Return one setting of the default management for each species group, taken from its proxy species."""
    rows = coefficient_rows("single_tree_management")
    return np.array([rows[proxy][setting] for proxy in group_column("compartments")], dtype=np.float64)


def default_share_felled(group: Indices, dbh_cm: Floats) -> Floats:
    """Return the share of such trees that the default rules fell in one cutting cycle."""
    start, end, thinned, target, beyond = (default_rule(setting)[group] for setting in TREE_SETTINGS)
    return np.where(dbh_cm >= target, beyond, thinned * ((start <= dbh_cm) & (dbh_cm < end)))
