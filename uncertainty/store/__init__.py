"""The Zarr layout: `writer` changes a store, `reader` opens one, `slabs` walks its draws."""
