"""Dask: start or join a cluster and fan tasks out over it. Internal to `uncertainty`."""
