"""The forest: an inventory, its stock and change, and its projection through trees, dead wood and soil."""
