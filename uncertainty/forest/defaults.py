"""The tables that hold the forest's default values."""

from uncertainty.core.defaults import DefaultTable

FOREST_DEFAULTS = DefaultTable("forest_defaults")
DISTURBANCE_DEFAULTS = DefaultTable("disturbance_defaults")
POOL_DEFAULTS = DefaultTable("pool_defaults")  # dead wood, soil and regeneration
SINGLE_TREE_DEFAULTS = DefaultTable("single_tree_defaults")
