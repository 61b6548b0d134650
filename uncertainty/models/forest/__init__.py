"""The forest: an inventory and its projection through trees, dead wood, soil and products."""

from uncertainty.models.forest.preparation import prepare

__all__ = ["prepare"]
