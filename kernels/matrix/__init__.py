"""Kernels of the diameter-class matrix model."""
