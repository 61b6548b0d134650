"""Kernels of the single-tree model."""
