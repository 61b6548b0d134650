"""Change a store's metadata. Only the client does; workers write whole chunks and nothing else."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
import zarr
from zarr.codecs import Crc32cCodec

from uncertainty.store.layout import FORMAT_VERSION, PRODUCT, Address, Variable


class StoreWriter:
    """An open store that is being written."""

    def __init__(self, address: Address, root: zarr.Group) -> None:
        self.address, self.root = address, root

    @classmethod
    def create(cls, address: Address, attrs: Mapping[str, Any]) -> "StoreWriter":
        """A new, incomplete store."""
        root = address.open("w-")
        root.attrs.update({"product": PRODUCT, "format_version": FORMAT_VERSION, "complete": False, **attrs})
        return cls(address, root)

    def declare(self, variables: Sequence[Variable], draws: int, block_size: int) -> None:
        """Make room for the draws. A chunk that was never written reads as NaN."""
        for name in dict.fromkeys(variable.group for variable in variables):
            group, members = self.root.require_group(name), [v for v in variables if v.group == name]
            for dimension, labels in {k: v for member in members for k, v in member.coords.items()}.items():
                _write_array(group, dimension, xr.Variable(dimension, np.array(labels)))
            for variable in members:
                group.create_array(
                    variable.name,
                    shape=(*variable.shape, draws),
                    chunks=(*variable.chunk_shape, block_size),
                    dtype="float64",
                    fill_value=np.nan,
                    compressors=Crc32cCodec(),  # random digits do not compress
                    dimension_names=(*variable.coords, "draw"),
                    attributes=dict(variable.attrs),
                )

    def write(self, group_name: str, dataset: xr.Dataset) -> None:
        """Put a dataset into a group, replacing arrays of the same names."""
        group = self.root.require_group(group_name)
        group.attrs.update(dataset.attrs)
        for name, variable in dataset.variables.items():
            _write_array(group, str(name), variable)

    def finish(self) -> None:
        """Mark the store complete, with its metadata gathered so that xarray opens it in one read."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", message="Consolidated metadata is currently not part")
            root = zarr.consolidate_metadata(self.root.store)
        root.attrs["complete"] = True


def _write_array(group: zarr.Group, name: str, variable: xr.Variable) -> None:
    text = variable.dtype.kind in "OUT"
    array = group.create_array(
        name,
        shape=variable.shape,
        chunks=tuple(max(1, length) for length in variable.shape),
        dtype=str if text else variable.dtype,
        fill_value=np.nan if variable.dtype.kind == "f" else None,
        compressors=Crc32cCodec(),
        dimension_names=tuple(map(str, variable.dims)),
        attributes=dict(variable.attrs),
        overwrite=True,
        config={"write_empty_chunks": True},
    )
    array[...] = variable.to_numpy().astype(object) if text else variable.to_numpy()
