"""A table of IPCC categories as a model, with multipliers for the activity data and the emission factor."""
