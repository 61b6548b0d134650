"""The benchmark cases of `uncertainty.engine`."""
