"""Access the files of a store by their keys, on a disk or at an fsspec URL. No name is read as a glob pattern."""

import errno
import os
import secrets
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import fsspec

from uncertainty.errors import InputError, RunError

Item = TypeVar("Item")
Returned = TypeVar("Returned")
Content: TypeAlias = bytes | tuple[Any, ...]  # whole, or buffers that follow each other

METADATA = "zarr.json"
WORK = "_work"  # the folder with all that only an unfinished run needs
URL_OPTIONS = {"use_listings_cache": False}  # other machines write here too

_REQUESTS_AT_ONCE = 16


class StoreFailure(RunError):
    """A disk or a server failed to read or write a file."""


@contextmanager
def translate_errors(location: str, verb: str) -> Iterator[None]:
    """Translate any exception of a file system into a `StoreFailure`, since each protocol has its own."""
    try:
        yield
    except (InputError, RunError):
        raise
    except Exception as error:
        full = getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        remote = "://" in location
        cure = "Make room" if full else f"Check {'the address and the credentials' if remote else 'path and rights'}"
        reason = getattr(error, "strerror", None) or str(error) or type(error).__name__
        raise StoreFailure(f"{location}: cannot be {verb} ({reason}). {cure}.") from error


class Files:
    """The files below one location. Writes are atomic: a reader sees the old or the new content, never a part."""

    def __init__(self, location: str) -> None:
        self.location, self.local = location, "://" not in location
        try:
            found = (fsspec.filesystem("file"), location) if self.local else fsspec.url_to_fs(location, **URL_OPTIONS)
        except (ImportError, ValueError) as error:
            cure = 'For s3://, install "forest-carbon-uncertainty[s3]"; other protocols need their fsspec package.'
            raise InputError(f"{location}: {str(error).rstrip('.')}. {cure}") from None
        self.system: Any = found[0]
        self._root: str = found[1].rstrip("/")

    def path(self, key: str = "") -> str:
        """Return the file system's path for a key."""
        return f"{self._root}/{key}" if key else self._root

    def each(self, function: Callable[[Item], Returned], items: Iterable[Item]) -> list[Returned]:
        """Apply `function` to each item, in several threads if the files lie on a server."""
        if not self.system.async_impl:
            return [function(item) for item in items]
        with ThreadPoolExecutor(_REQUESTS_AT_ONCE) as executor:
            return list(executor.map(function, items))

    def read(self, key: str, span: range | None = None) -> bytes | None:
        """Return a file's content, or only the bytes in `span`. Return None if there is no such file."""
        start, stop = (span.start, span.stop) if span else (None, None)
        with translate_errors(self.location, "read"), suppress(FileNotFoundError, NotADirectoryError):
            if not self.local:
                return bytes(self.system.cat_file(self.path(key), start=start, end=stop))
            with open(self.path(key), "rb") as file:
                file.seek(start or 0)
                return file.read(len(span) if span else -1)
        return None

    def names(self, folder: str = "") -> list[str]:
        """List the names directly in a folder. The list is empty if there is no such folder."""
        with translate_errors(self.location, "read"), suppress(FileNotFoundError, NotADirectoryError):
            paths = self.system.ls(self.path(folder), detail=False)
            inner = [path.rstrip("/") for path in paths if path.rstrip("/") != self.path(folder)]
            return sorted(path.rpartition("/")[2] for path in inner)
        return []

    def is_file(self) -> bool:
        """Return whether the location itself is a file, and therefore not a store."""
        with translate_errors(self.location, "read"):
            return bool(self.system.isfile(self.path()))

    def write(self, contents: Mapping[str, Content]) -> None:
        """Write or replace files."""
        with translate_errors(self.location, "written"):
            self.each(lambda key: self._write(self.path(key), contents[key]), contents)

    def create(self, key: str, content: bytes) -> bool:
        """Write a file unless it exists, and return whether it was written. Only one concurrent caller succeeds."""
        with translate_errors(self.location, "written"):
            self._make_parent(self.path(key))
            try:
                if self.local:
                    with Path(self.path(key)).open("xb") as file:
                        file.write(content)
                else:
                    self.system.pipe_file(self.path(key), content, mode="create")
            except FileExistsError:
                return False
        return True

    def delete(self, keys: Iterable[str]) -> None:
        """Delete the files that exist among these."""
        with translate_errors(self.location, "written"):
            self.each(self._delete, map(self.path, keys))

    def delete_folder(self, folder: str) -> None:
        """Delete a folder and its content, if it exists."""
        with translate_errors(self.location, "written"), suppress(FileNotFoundError):
            if self.local:
                shutil.rmtree(self.path(folder))
            else:
                self.each(self._delete, self.system.find(self.path(folder)))

    def replace_folder(self, folder: str, source: str) -> None:
        """Put `source` in the place of `folder`: by renaming on a disk, and elsewhere by copying."""
        self.delete_folder(folder)
        old, new = self.path(source), self.path(folder)

        def copy(path: str) -> None:
            self._make_parent(new + path.removeprefix(old))
            self.system.cp_file(path, new + path.removeprefix(old))

        with translate_errors(self.location, "written"):
            if self.local:
                Path(old).rename(new)
            else:
                self.each(copy, self.system.find(old))

    def _write(self, path: str, content: Content) -> None:
        parts = content if isinstance(content, tuple) else (content,)
        if not self.local:
            self._make_parent(path)
            self.system.pipe_file(path, b"".join(parts))
            return
        partial = self.path(f"{WORK}/partial/{secrets.token_hex(16)}")
        try:
            with self._in_folder(partial, lambda: open(partial, "wb")) as file:
                file.writelines(parts)
            self._in_folder(path, lambda: os.replace(partial, path))
        except OSError:
            Path(partial).unlink(missing_ok=True)
            raise

    def _in_folder(self, path: str, action: Callable[[], Returned]) -> Returned:
        try:
            return action()
        except FileNotFoundError:
            os.makedirs(path.rpartition("/")[0], exist_ok=True)
            return action()

    def _make_parent(self, path: str) -> None:
        if not self.system.async_impl:  # object stores have no folders, and would make a bucket
            self.system.makedirs(path.rpartition("/")[0], exist_ok=True)

    def _delete(self, path: str) -> None:
        with suppress(FileNotFoundError):
            self.system.rm_file(path)
