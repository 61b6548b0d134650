"""The forest: an inventory and its projection through trees, dead wood, soil and products."""
