"""Kernels for sampling and for exact quantiles."""
