"""The functions that run on the workers. A task carries a store's address and a range of draws, never data."""

import asyncio
import functools
import hashlib
import pickle
import threading
import uuid
from typing import NamedTuple

from uncertainty.engine.experiment import Experiment
from uncertainty.errors import RunError
from uncertainty.store.blocks import block_keys, faults, mark_done, write_block
from uncertainty.store.files import WORK, StoreFailure
from uncertainty.store.layout import Address, Variable
from uncertainty.store.lock import Lease
from uncertainty.store.writer import INPUTS

_LOADING = threading.Lock()


class TaskPayload(NamedTuple):
    """The location of a pickled experiment. Its digest comes from the client, so an altered pickle is never loaded."""

    lease: Lease
    address: Address
    digest: str
    block_size: int


def compute_block(payload: TaskPayload, span: range, marked: bool) -> None:
    """Compute and write one block, then mark it as done. A block that is already `marked` is kept if it is intact."""
    _check_lease(payload.lease)
    with _LOADING:
        experiment, variables = _load(payload.address, payload.digest)
    files = payload.address.files
    if marked and not faults(files, block_keys(variables, span.start // payload.block_size)):
        return
    arrays = experiment.compute(span.start, span.stop)
    payload.lease.confirm()
    write_block(files, variables, arrays, span, payload.block_size)
    mark_done(files, experiment.name, span)


async def probe(lease: Lease) -> None:
    """Raise unless this worker sees the client's store and may write to it."""

    def write() -> None:
        _check_lease(lease)
        key = f"{WORK}/probes/{uuid.uuid4().hex}"
        lease.address.files.write({key: b""})
        lease.address.files.delete([key])

    await asyncio.to_thread(write)


def _check_lease(lease: Lease) -> None:
    if not lease.is_held():
        raise StoreFailure(
            f"{lease.address}: this run's lock is not there. Put the store on a file system or at a URL "
            "that all workers share, and start no second run on it."
        )


@functools.lru_cache(maxsize=4)
def _load(address: Address, digest: str) -> tuple[Experiment, list[Variable]]:
    data = address.files.read(f"{INPUTS}/{digest}") or b""
    if hashlib.sha256(data).hexdigest() != digest:
        raise RunError(f"{address}: the prepared inputs were changed during the run.")
    experiment: Experiment = pickle.loads(data)
    return experiment, list(experiment.variables)
