"""Format 1: names, chunk shapes and how a store is addressed."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from uncertainty.errors import InputError
from uncertainty.store.draws import DrawArray
from uncertainty.store.files import METADATA as METADATA
from uncertainty.store.files import WORK, Files

FORMAT_VERSION = 1
PRODUCT = "forest-carbon-uncertainty"
REPLACEMENT = f"{WORK}/replacement"  # the store that --force writes, until it is complete


_SECRET = re.compile(r"://[^/@]*:[^@]*@|://.*\?")  # a password, or a query such as a signed URL has


@dataclass(frozen=True)
class Variable:
    """An array of the store that has the dimension `draw` after those in `coords`."""

    group: str
    name: str
    coords: Mapping[str, Sequence[Any]]
    attrs: Mapping[str, Any] = field(default_factory=dict)
    cells_per_chunk: int = 256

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
        room, lengths = self.cells_per_chunk, []
        for length in reversed(self.shape):
            lengths.append(math.ceil(length / math.ceil(length / room)))
            room = max(1, room // length)
        return tuple(reversed(lengths))


@dataclass(frozen=True)
class Address:
    """Where a store lies: a path or an fsspec URL. It is all that a task needs to reach it."""

    location: str

    def __post_init__(self) -> None:
        if _SECRET.search(self.location):
            raise InputError(
                "The store's URL holds a password or a query, which would end up in the store and in logs. "
                "Take it out, and give credentials in the environment or in fsspec's configuration."
            )

    @classmethod
    def of(cls, given: str | PathLike[str]) -> "Address":
        """The address that means the same in every working folder."""
        text = fspath(given).removeprefix("file://")
        return cls(text.rstrip("/") if "://" in text else str(Path(text).expanduser().absolute()))

    @property
    def files(self) -> Files:
        """The store as plain files."""
        return Files(self.location)

    def inner(self, folder: str) -> "Address":
        """A folder of this store."""
        return Address(f"{self.location}/{folder}")

    def array(self, path: str) -> DrawArray:
        """An array of draws, for reading."""
        return DrawArray.open(self.location, path)

    def beside(self, ending: str) -> str:
        """The path or URL of a side file: `ending`, such as ".html", takes the place of ".zarr"."""
        return self.location.rstrip("/").removesuffix(".zarr") + ending

    def __str__(self) -> str:
        return self.location
