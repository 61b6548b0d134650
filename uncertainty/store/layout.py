"""Format 1: names, chunk shapes and how a store is addressed."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import zarr

FORMAT_VERSION = 1
PRODUCT = "forest-carbon-uncertainty"
WORK = "work"  # the group with the prepared inputs and the marks of finished blocks

_CELLS_PER_CHUNK = 256


@dataclass(frozen=True)
class Variable:
    """An array of the store that has the dimension `draw` after those in `coords`."""

    group: str
    name: str
    coords: Mapping[str, Sequence[Any]]
    attrs: Mapping[str, Any] = field(default_factory=dict)

    @property
    def path(self) -> str:
        """Its place in the store."""
        return f"{self.group}/{self.name}"

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape in one draw."""
        return tuple(len(labels) for labels in self.coords.values())

    @property
    def chunk_shape(self) -> tuple[int, ...]:
        """A chunk's shape in one draw: the last axes whole, as far as they fit, and even parts of the next."""
        room, lengths = _CELLS_PER_CHUNK, []
        for length in reversed(self.shape):
            lengths.append(math.ceil(length / math.ceil(length / room)))
            room = max(1, room // length)
        return tuple(reversed(lengths))


@dataclass(frozen=True)
class Address:
    """Where a store lies. It is all that a task needs to reach it."""

    location: str

    def open(self, mode: Literal["r", "r+", "w-"]) -> zarr.Group:
        """The root group, with the metadata as they are now."""
        return zarr.open_group(self.location, mode=mode, zarr_format=3, use_consolidated=False)

    def array(self, path: str, mode: Literal["r", "r+"] = "r") -> zarr.Array[Any]:
        """One array."""
        return zarr.open_array(self.location, path=path, mode=mode, zarr_format=3)

    def __str__(self) -> str:
        return self.location
