"""The benchmark cases of `uncertainty.comparison`."""
