"""The benchmark cases of `uncertainty.ipcc`."""
