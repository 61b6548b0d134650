"""What runs on the workers. A task carries a store's address and a range of draws, never data."""

import functools
import hashlib
import pickle
import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from uncertainty.engine.experiment import Experiment
from uncertainty.errors import RunError
from uncertainty.sampling.distributions import Floats
from uncertainty.store.layout import WORK, Address
from uncertainty.store.slabs import Box, slabs

_LOADING = threading.Lock()


class Ticket(NamedTuple):
    """Where a pickled experiment lies. The digest comes from the client, so a changed store runs no code."""

    address: Address
    name: str
    digest: str


def compute_block(ticket: Ticket, start: int, stop: int, block_size: int) -> None:
    """Write one block's chunks, then mark it done."""
    with _LOADING:
        experiment = _load(ticket)
    for path, values in experiment.compute(start, stop).items():
        ticket.address.array(path, "r+")[..., start:stop] = values
    ticket.address.array(f"{WORK}/{ticket.name}_done", "r+")[start // block_size] = stop - start


def reduce_box(address: Address, path: str, box: Box, draws: int, function: Callable[[Floats], Floats]) -> Floats:
    """`function` of each slab of the box, joined along the cells."""
    return np.concatenate([function(slab) for slab in slabs(address.array(path), box, draws)])


@functools.lru_cache(maxsize=2)
def _load(ticket: Ticket) -> Experiment:
    data = np.asarray(ticket.address.array(f"{WORK}/{ticket.name}_inputs")[:]).tobytes()
    if hashlib.sha256(data).hexdigest() != ticket.digest:
        raise RunError(f"{ticket.address}: the prepared inputs were changed during the run. Run it again.")
    experiment: Experiment = pickle.loads(data)
    return experiment
