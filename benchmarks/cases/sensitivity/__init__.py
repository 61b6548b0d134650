"""The benchmark cases of `uncertainty.sensitivity`."""
