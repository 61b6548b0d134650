"""The Zarr store: `claim` and `writer` change a store, `reader` opens one, and `slabs` iterates over its draws."""
