"""The engine computes a study's draws in blocks on Dask workers, stores them, and runs the steps that reduce them."""
