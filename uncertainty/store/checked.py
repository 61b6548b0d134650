"""Zarr's view of a store, in which a missing or damaged chunk is an error and not a row of NaN."""

import re

import google_crc32c
from zarr.abc.store import ByteRequest, Store
from zarr.core.buffer import Buffer, BufferPrototype
from zarr.storage import FsspecStore, LocalStore, WrapperStore

from uncertainty.errors import RunError
from uncertainty.store.files import URL_OPTIONS, Files, explained

_CHUNK_KEY = re.compile(r"/c(/\d+)*$")


def sealed(content: bytes) -> bytes:
    """The content followed by its checksum, as Zarr's codec `crc32c` writes it."""
    return content + int(google_crc32c.value(content)).to_bytes(4, "little")


def fault(chunk: bytes | None) -> str | None:
    """What is wrong with a chunk: "missing", "damaged" or nothing."""
    if chunk is None:
        return "missing"
    intact = len(chunk) > 4 and google_crc32c.value(chunk[:-4]) == int.from_bytes(chunk[-4:], "little")
    return None if intact else "damaged"


class CheckedStore(WrapperStore[Store]):
    """Every chunk of format 1 is written, so one that is absent was lost."""

    def __init__(self, location: str, *, read_only: bool) -> None:
        self.location = location
        if "://" in location:
            super().__init__(FsspecStore.from_url(location, dict(URL_OPTIONS), read_only))
        else:
            super().__init__(LocalStore(location, read_only=read_only))

    def with_read_only(self, read_only: bool = False) -> "CheckedStore":
        """The same store in another mode."""
        return CheckedStore(self.location, read_only=read_only)

    async def get(self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None) -> Buffer | None:
        """A file's content."""
        with explained(self.location, "read"):
            content = await super().get(key, prototype, byte_range)
        whole_chunk = byte_range is None and _CHUNK_KEY.search(key)
        if whole_chunk and (found := fault(None if content is None else content.to_bytes())):
            raise RunError(f"{self.location}: the chunk {key} is {found}. --resume computes it again.")
        return content

    async def set(self, key: str, value: Buffer) -> None:
        """Write a file; on a disk, in such a way that a kill leaves no half-written file among the results."""
        with explained(self.location, "written"):
            if "://" in self.location or self.read_only:
                await super().set(key, value)
            else:
                Files(self.location).write({key: value.to_bytes()})

    async def set_if_not_exists(self, key: str, value: Buffer) -> None:
        """Write a parent group's metadata. Zarr's own way needs hard links, which some disks lack."""
        if not await self.exists(key):
            await self.set(key, value)
