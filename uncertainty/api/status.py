"""`uncertainty.status`."""

from dataclasses import dataclass
from os import PathLike
from typing import Any, NamedTuple

from uncertainty.errors import InputError
from uncertainty.store import inspection
from uncertainty.store.claim import replacement_attributes
from uncertainty.store.layout import METADATA, REPLACEMENT, Address
from uncertainty.store.reader import root_attributes


class DrawCount(NamedTuple):
    """How far an experiment has come."""

    finished: int
    wanted: int


@dataclass(frozen=True)
class Status:
    """A store's progress and provenance."""

    path: str
    complete: bool
    writer: str | None  # the run that is writing it now
    progress: dict[str, DrawCount]  # by experiment
    attrs: dict[str, Any]  # the root attributes
    chunks_verified: int
    faults: dict[str, str]  # "missing" or "damaged", by file
    replacement: "Status | None"  # what a run with --force has written so far


def status(store: str | PathLike[str], *, verify: bool = False) -> Status:
    """Look at a store, even while it is written. `verify` reads every chunk and compares it with its checksum."""
    address = Address.of(store)
    writer = inspection.writer(address)
    if writer and address.files.read(METADATA) is None:
        raise InputError(f"{address}: holds nothing yet; {writer} is waiting for its workers. Ask again later.")
    replacement = _status(address.inner(REPLACEMENT), writer, verify, None) if replacement_attributes(address) else None
    return _status(address, writer, verify, replacement)


def _status(address: Address, writer: str | None, verify: bool, replacement: Status | None) -> Status:
    attrs = root_attributes(address)
    progress = {
        name: DrawCount(inspection.finished_draws(address.files, name, record), record["draws"])
        for name, record in attrs["experiments"].items()
        if record["arrays"]
    }
    chunks, faults = inspection.verify(address) if verify else (0, {})
    return Status(str(address), attrs["complete"], writer, progress, attrs, chunks, faults, replacement)
