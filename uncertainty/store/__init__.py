"""The Zarr layout: `claim` and `writer` change a store, `reader` opens one, `slabs` walks its draws."""
