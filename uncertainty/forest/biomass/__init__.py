"""Biomass equations: from a tree's measurements to its above-ground and below-ground dry mass."""
