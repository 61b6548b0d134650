"""Kernels of the linear pools: dead wood, soil and wood products."""
