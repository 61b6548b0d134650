"""A finished store in Python."""

from dataclasses import dataclass
from os import PathLike
from typing import Any

import xarray as xr

from uncertainty.store.reader import StoreReader


@dataclass(frozen=True)
class Result:
    """The groups of a store as xarray datasets: `result.summary`, or `result["summary"]` for any group."""

    store: StoreReader

    @property
    def path(self) -> str:
        """Where the store lies."""
        return str(self.store.address)

    @property
    def attrs(self) -> dict[str, Any]:
        """The store's root attributes: the study, checksums, versions and findings."""
        return self.store.attrs

    @property
    def summary(self) -> xr.Dataset:
        """Each output with the dimension `statistic`."""
        return self["summary"]

    @property
    def draws(self) -> xr.Dataset:
        """Each output with the dimension `draw`."""
        return self["draws"]

    @property
    def parameters(self) -> xr.Dataset:
        """The drawn inputs."""
        return self["parameters"]

    def __getitem__(self, group: str) -> xr.Dataset:
        return self.store.dataset(group)


def open_store(store: str | PathLike[str]) -> Result:
    """Open the results of an earlier run. This never runs code from the store."""
    return Result(StoreReader.open(store))
