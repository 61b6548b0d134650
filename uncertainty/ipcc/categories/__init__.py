"""A table of IPCC categories as a model: emission = estimate × activity multiplier × factor multiplier."""
