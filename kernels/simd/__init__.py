"""Vector lanes over the draws, their mathematics, and the options of numba."""
