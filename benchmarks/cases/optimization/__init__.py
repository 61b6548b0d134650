"""The benchmark cases of `uncertainty.optimization`."""
