"""Change a store's metadata. Only the client does; workers write whole chunks and nothing else."""

import functools
import json
import math
import warnings
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
import zarr
from zarr.codecs import Crc32cCodec
from zarr.storage import MemoryStore

from uncertainty.store.blocks import MARKS, array_metadata, block_keys, finished_blocks
from uncertainty.store.claim import Claim
from uncertainty.store.files import WORK
from uncertainty.store.layout import FORMAT_VERSION, METADATA, PRODUCT, Variable

INPUTS = f"{WORK}/inputs"

_GROUP = {"zarr_format": 3, "node_type": "group"}


class StoreWriter:
    """A store that is being written. Nothing in it changes before the first use of `root`."""

    def __init__(self, claim: Claim, attrs: Mapping[str, Any], tables: Mapping[str, xr.Dataset]) -> None:
        self.address, self.files, self.lease = claim.target, claim.target.files, claim.lease
        # By experiment: block_size, arrays, and three counts of draws: the arrays' length (`draws`), how many
        # from the first are finished without a gap (`finished`), and how many may have chunks (`started`).
        self.records: dict[str, dict[str, Any]] = dict((claim.earlier or {}).get("experiments", {}))
        self._attrs, self._tables = dict(attrs), tables
        self._declared: dict[str, Sequence[Variable]] = {}
        self._written: set[str] = set()

    @property
    def begun(self) -> bool:
        """Whether this run has changed the store."""
        return "root" in vars(self)

    @functools.cached_property
    def root(self) -> zarr.Group:
        """The root group, marked incomplete and without the results that an earlier run made from its draws."""
        attrs = {"product": PRODUCT, "format_version": FORMAT_VERSION, "complete": False, **self._attrs}
        self.files.write(
            {METADATA: json.dumps(_GROUP | {"attributes": attrs | {"experiments": self.records}}).encode()}
        )
        for name in set(self.files.names()) - self._groups_of_draws() - {METADATA}:
            if self.files.read(f"{name}/{METADATA}") is not None:
                self.files.delete_folder(name)
        for name, table in self._tables.items():
            self._write_dataset(name, table)
        return self.address.open("r+")

    def finished_blocks(self, name: str) -> dict[int, int]:
        """Where each block of an experiment that is marked as finished stops, by its first draw."""
        return finished_blocks(self.files, name, self.records[name]) if name in self.records else {}

    def declare(self, name: str, variables: Sequence[Variable], draws: int, block_size: int) -> None:
        """Give an experiment's arrays the length `draws`. Chunks beyond it stay until `finish`."""
        before = self.records.get(name, {"finished": 0, "started": 0})
        self._record(
            name,
            block_size=block_size,
            draws=draws,
            finished=before["finished"],
            started=max(before["started"], draws),
            arrays=[variable.path for variable in variables],
        )
        if name not in self._declared:
            for group in dict.fromkeys(variable.group for variable in variables):
                coords = {k: np.array(v) for each in variables if each.group == group for k, v in each.coords.items()}
                self._write_arrays(group, {key: xr.Variable(key, labels) for key, labels in coords.items()}, {})
        self.files.write({f"{v.path}/{METADATA}": array_metadata(v, draws, block_size) for v in variables})
        self._declared[name] = variables

    def settle(self, name: str) -> None:
        """Record that every block of the declared draws is finished."""
        self._record(name, finished=max(self.records[name]["finished"], self.records[name]["draws"]))

    def forget(self, name: str) -> None:
        """Let an experiment start afresh, whatever an earlier run finished of it."""
        self.files.delete_folder(f"{MARKS}/{name}")
        self.records.pop(name, None)

    def discard(self, name: str) -> None:
        """Remove an experiment whose group has its name: first what says that blocks are finished, then the blocks."""
        if record := self.records.get(name):
            self.files.delete_folder(f"{MARKS}/{name}")
            record.update(finished=0, started=0)
            self.declare(name, [], 0, record["block_size"])
            self.files.delete_folder(name)

    def write(self, group_name: str, dataset: xr.Dataset) -> None:
        """Put a dataset into a group, replacing arrays of the same names."""
        self._confirmed_root()
        self._write_dataset(group_name, dataset)

    def finish(self, dropped: Collection[str] = ()) -> None:
        """Mark the store complete, without the arrays `dropped`; xarray then finds all metadata in one read."""
        root = self._confirmed_root()
        self.files.delete_folder(INPUTS)
        self.files.delete_folder(MARKS)
        for name, record in list(self.records.items()):
            if name in self._declared:
                self._trim(name)
            for path in record["arrays"]:
                if path in dropped or name not in self._declared:
                    self.files.delete_folder(path)
        used = {path.partition("/")[0] for name in self._declared for path in self.records[name]["arrays"]}
        for group in self._groups_of_draws() - used - self._written:
            self.files.delete_folder(group)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", message="Consolidated metadata is currently not part")
            warnings.filterwarnings("ignore", message="Object at .* is not recognized")
            root = zarr.consolidate_metadata(root.store, zarr_format=3)
        kept = {name: self.records[name] for name, variables in self._declared.items() if variables}
        root.update_attributes({"complete": True, "experiments": kept})

    def _confirmed_root(self) -> zarr.Group:
        """Every change starts here, so none is made without the lock or in a store that still counts as complete."""
        self.lease.confirm()
        return self.root

    def _groups_of_draws(self) -> set[str]:
        return {path.partition("/")[0] for record in self.records.values() for path in record["arrays"]}

    def _trim(self, name: str) -> None:
        """Delete the blocks that lie beyond the arrays' end."""
        size, draws, started = (self.records[name][key] for key in ("block_size", "draws", "started"))
        if started > draws:
            self._record(name, finished=draws)
            for block in range(math.ceil(draws / size), math.ceil(started / size)):
                self.files.delete(block_keys(self._declared[name], block))
            self._record(name, started=draws)

    def _record(self, name: str, **entries: Any) -> None:
        root = self._confirmed_root()
        self.records[name] = {**self.records.get(name, {}), **entries}
        root.attrs["experiments"] = self.records

    def _write_dataset(self, name: str, dataset: xr.Dataset) -> None:
        self._written.add(name.partition("/")[0])
        self._write_arrays(name, {str(key): variable for key, variable in dataset.variables.items()}, dataset.attrs)

    def _write_arrays(self, group: str, variables: Mapping[str, xr.Variable], attrs: Mapping[Any, Any]) -> None:
        """Zarr encodes them in memory, since it would ask a server several times for each."""
        encoded: dict[str, Any] = {}
        before = _attributes_in(self.files.read(f"{group}/{METADATA}"))
        made = zarr.create_group(MemoryStore(encoded), path=group, attributes=before | dict(attrs))
        for name, variable in variables.items():
            _write_array(made, name, variable)
        for name in variables.keys() & self.files.names(group):
            self.files.delete_folder(f"{group}/{name}")
        new = [key for key in encoded if key.startswith(f"{group}/") or self.files.read(key) is None]
        self.files.write({key: encoded[key].to_bytes() for key in new})


def _attributes_in(metadata: bytes | None) -> dict[str, Any]:
    try:
        return dict(json.loads(metadata or "")["attributes"])
    except (ValueError, KeyError, TypeError):
        return {}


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
        config={"write_empty_chunks": True},
    )
    array[...] = variable.to_numpy().astype(object) if text else variable.to_numpy()
