"""Numba kernels: arrays in, arrays out, the draw on the last axis. Internal to `uncertainty`."""
