"""A store being written by a cluster. Every command computes through `fill` and `reduce`."""

import hashlib
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import cloudpickle
import numpy as np
from distributed import Client
from rich.progress import Progress

from cluster.fan_out import fan_out
from uncertainty.engine.experiment import Experiment
from uncertainty.engine.plan import Plan
from uncertainty.engine.tasks import Ticket, compute_block, reduce_box
from uncertainty.sampling.distributions import Floats
from uncertainty.store.layout import WORK
from uncertainty.store.slabs import boxes
from uncertainty.store.writer import StoreWriter

Returned = TypeVar("Returned")

_BLOCK_BYTES = 64 * 2**20


@dataclass(frozen=True)
class Session:
    """The engine's tools for one store."""

    plan: Plan
    store: StoreWriter
    client: Client
    progress: Progress

    def fill(self, experiment: Experiment, draws: int) -> None:
        """See that the experiment's arrays hold draws 0 to `draws`, computing only the blocks that are missing."""
        size = self.plan.study.store.block_size or _block_size(experiment, draws)
        self.store.declare(experiment.variables, draws, size)
        data, work = cloudpickle.dumps(experiment), self.store.root.require_group(WORK)
        work.create_array(f"{experiment.name}_inputs", data=np.frombuffer(data, dtype=np.uint8))
        work.create_array(f"{experiment.name}_done", shape=math.ceil(draws / size), chunks=(1,), dtype="int64")
        ticket = Ticket(self.store.address, experiment.name, hashlib.sha256(data).hexdigest())
        calls = [(ticket, start, min(start + size, draws), size) for start in range(0, draws, size)]
        list(self.map(experiment.name, compute_block, calls))
        del work[f"{experiment.name}_inputs"]

    def reduce(
        self,
        label: str,
        paths: Sequence[str],
        function: Callable[[Floats], Floats],
        draws: int,
        whole: int = 0,
    ) -> dict[str, Floats]:
        """Apply `function` to the first `draws` draws of every cell of each array, on the workers.

        It maps a slab (cell, *`whole` last axes, draw) to (cell, ...), each cell on its own; the result
        for an array is (*leading axes, ...).
        """
        arrays = {path: self.store.address.array(path) for path in paths}
        parts = [(path, box) for path, array in arrays.items() for box in boxes(array, whole)]
        calls = [(self.store.address, path, box, draws, function) for path, box in parts]
        results: dict[str, Floats] = {}
        for number, reduced in self.map(label, reduce_box, calls):
            path, box = parts[number]
            if path not in results:
                results[path] = np.empty(arrays[path].shape[: len(box)] + reduced.shape[1:])
            results[path][box] = reduced.reshape(results[path][box].shape)
        return {path: results[path] for path in paths}

    def map(
        self, label: str, function: Callable[..., Returned], calls: Sequence[tuple[Any, ...]]
    ) -> Iterator[tuple[int, Returned]]:
        """Run the calls on the workers under a progress bar, yielding each one's number and result."""
        bar = self.progress.add_task(label, total=len(calls))
        for done in fan_out(self.client, function, calls):
            self.progress.advance(bar)
            yield done


def _block_size(experiment: Experiment, draws: int) -> int:
    """A power of two: some eight blocks for a small run, and no more in one than memory takes with ease."""
    cells = sum(math.prod(variable.shape) for variable in experiment.variables)
    wanted = min(max(draws // 4, 1024 // experiment.runs_per_draw), _BLOCK_BYTES // (8 * cells), 16384)
    return int(2 ** max(5, int(math.log2(max(wanted, 1)))))
