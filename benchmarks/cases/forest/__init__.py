"""The benchmark cases of `uncertainty.forest`."""
