"""Dead wood, litter and soil, and the climate that drives their decay."""
