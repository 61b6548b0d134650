"""The benchmark cases of `kernels`."""
