"""Open a finished store. This never runs code from it."""

import json
from dataclasses import dataclass
from os import PathLike
from typing import Any

import xarray as xr

from uncertainty.errors import InputError, suggestion
from uncertainty.store.checked import CheckedStore
from uncertainty.store.layout import FORMAT_VERSION, METADATA, PRODUCT, Address


@dataclass(frozen=True)
class StoreReader:
    """A complete store: its root attributes, and its groups as lazy xarray datasets."""

    address: Address
    attrs: dict[str, Any]
    groups: tuple[str, ...]

    @classmethod
    def open(cls, location: str | PathLike[str]) -> "StoreReader":
        """Refuse what is no store of this product, of a newer format, or unfinished."""
        address = Address.of(location)
        metadata = root_metadata(address)
        attrs = metadata["attributes"]
        if not attrs["complete"]:
            raise InputError(f"{address}: the run did not finish. Finish it with: {attrs['resume_command']}")
        return cls(address, attrs, groups_of(metadata))

    def dataset(self, group: str) -> xr.Dataset:
        """One group; values are read when they are used."""
        if group not in self.groups:
            raise InputError(f'{self.address} has no group "{group}". {suggestion(group, self.groups)}')
        store = CheckedStore(self.address.location, read_only=True)
        dataset: xr.Dataset = xr.open_zarr(store, group=group, chunks=None, zarr_format=3)
        return dataset


def root_attributes(address: Address) -> dict[str, Any]:
    """The root attributes of a store that this version can read, finished or not."""
    return root_metadata(address)["attributes"]


def root_metadata(address: Address) -> dict[str, Any]:
    """The root's `zarr.json`. In a complete store it holds the metadata of all groups and arrays."""
    try:
        metadata: dict[str, Any] = json.loads(address.files.read(METADATA) or "")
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
    """The top groups that the root metadata of a complete store list."""
    return tuple(sorted(path for path in metadata["consolidated_metadata"]["metadata"] if "/" not in path))
