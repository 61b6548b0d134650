"""The benchmark cases of `uncertainty.hwp`."""
