"""Open a finished store. This never runs code from it."""

from dataclasses import dataclass
from os import PathLike, fspath
from typing import Any

import xarray as xr

from uncertainty.errors import InputError, suggestion
from uncertainty.store.layout import FORMAT_VERSION, PRODUCT, WORK, Address


@dataclass(frozen=True)
class StoreReader:
    """A complete store: its root attributes, and its groups as lazy xarray datasets."""

    address: Address
    attrs: dict[str, Any]
    groups: tuple[str, ...]

    @classmethod
    def open(cls, location: str | PathLike[str]) -> "StoreReader":
        """Refuse what is no store of this product, of a newer format, or unfinished."""
        address = Address(fspath(location))
        attrs = root_attributes(address)
        if not attrs["complete"]:
            raise InputError(f"{address}: the run did not finish. Finish it with: {attrs['resume_command']}")
        return cls(address, attrs, tuple(sorted(set(address.open("r").group_keys()) - {WORK})))

    def dataset(self, group: str) -> xr.Dataset:
        """One group; values are read when they are used."""
        if group not in self.groups:
            raise InputError(f'{self.address} has no group "{group}". {suggestion(group, self.groups)}')
        dataset: xr.Dataset = xr.open_zarr(self.address.location, group=group, chunks=None)
        return dataset


def root_attributes(address: Address) -> dict[str, Any]:
    """The root attributes of a store that this version can read."""
    try:
        attrs: dict[str, Any] = dict(address.open("r").attrs)
    except (OSError, ValueError):
        attrs = {}
    if attrs.get("product") != PRODUCT:
        raise InputError(f"{address}: is not a store of {PRODUCT}. Name one that `uncertainty run` wrote.")
    if attrs["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{address}: has format {attrs['format_version']}, and this version reads up to format "
            f"{FORMAT_VERSION}. Upgrade {PRODUCT}."
        )
    return attrs
