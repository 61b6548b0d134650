"""Zarr's view of a store, in which a missing or damaged chunk is an error and not a row of NaN."""

import re

from zarr.abc.store import ByteRequest, Store
from zarr.core.buffer import Buffer, BufferPrototype
from zarr.storage import FsspecStore, LocalStore, WrapperStore

from uncertainty.store.draws import ChunkError
from uncertainty.store.encoding import fault
from uncertainty.store.files import URL_OPTIONS, explained

_CHUNK_KEY = re.compile(r"/c(/\d+)*$")


class CheckedStore(WrapperStore[Store]):
    """A store for reading."""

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
            raise ChunkError.of(self.location, key, found)
        return content
