"""Open a finished store. This never runs code from it."""

import functools
import hashlib
import json
from dataclasses import dataclass, field
from os import PathLike
from typing import Any

import xarray as xr

from uncertainty.errors import InputError, suggestion
from uncertainty.store.datasets import read_group
from uncertainty.store.layout import FORMAT_VERSION, METADATA, PRODUCT, Address


@dataclass(frozen=True)
class StoreReader:
    """A complete store: its root attributes, and its groups as xarray datasets."""

    address: Address
    attrs: dict[str, Any]
    groups: tuple[str, ...]
    _nodes: dict[str, Any] = field(repr=False)  # the metadata of each group and array, by its path
    _fingerprint: bytes = field(repr=False)
    _read: dict[str, xr.Dataset] = field(default_factory=dict, repr=False, compare=False)

    @classmethod
    def open(cls, location: str | PathLike[str]) -> "StoreReader":
        """Open a store. Refuse a location without one, a store of a newer format, and an unfinished store."""
        address = Address.of(location)
        content = address.files.read(METADATA)
        metadata = _parsed(address, content)
        attrs = metadata["attributes"]
        if not attrs["complete"]:
            raise InputError(f"{address}: the run did not finish. Finish it with: {attrs['resume_command']}")
        nodes = metadata["consolidated_metadata"]["metadata"]
        return cls(address, attrs, groups_of(metadata), nodes, _fingerprint(content))

    def dataset(self, group: str) -> xr.Dataset:
        """Return one group. It is cached and shared, so callers must not change it. Draws are read lazily."""
        if group not in self.groups:
            raise InputError(f'{self.address} has no group "{group}". {suggestion(group, self.groups)}')
        if group not in self._read:
            guard = functools.partial(_refuse_if_rewritten, self.address, self._fingerprint)
            self._read[group] = read_group(self.address.files, self._nodes, group, guard)
        return self._read[group]


def _fingerprint(content: bytes | None) -> bytes:
    return hashlib.sha256(content or b"").digest()


def _refuse_if_rewritten(address: Address, fingerprint: bytes) -> None:
    """Refuse a store that has changed since it was opened, because its chunks now belong to another run."""
    if _fingerprint(address.files.read(METADATA)) != fingerprint:
        raise InputError(f"{address}: has changed since it was opened. Open it again with `uncertainty.open_store`.")


def root_attributes(address: Address) -> dict[str, Any]:
    """Return the root attributes of a store that this version can read, whether it is finished or not."""
    return root_metadata(address)["attributes"]


def root_metadata(address: Address) -> dict[str, Any]:
    """Return the root's `zarr.json`, which in a complete store holds the metadata of all groups and arrays."""
    return _parsed(address, address.files.read(METADATA))


def _parsed(address: Address, content: bytes | None) -> dict[str, Any]:
    try:
        metadata: dict[str, Any] = json.loads(content or "")
        attrs = dict(metadata["attributes"])
    except (ValueError, KeyError, TypeError):
        attrs = {}
    if attrs.get("product") != PRODUCT:
        raise InputError(f"{address}: is not a store of {PRODUCT}. Name one that `uncertainty run` wrote.")
    if attrs["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{address}: has format {attrs['format_version']}, and this version reads up to format "
            f"{FORMAT_VERSION}. Upgrade {PRODUCT}."
        )
    return metadata


def groups_of(metadata: dict[str, Any]) -> tuple[str, ...]:
    """Return the names of the top-level groups in the root metadata of a complete store."""
    return tuple(sorted(path for path in metadata["consolidated_metadata"]["metadata"] if "/" not in path))
