"""A session joins a store and a worker pool. Every command computes through its methods `fill` and `reduce`."""

import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import cloudpickle
import numpy as np

from uncertainty.arrays import Floats
from uncertainty.engine.experiment import Experiment
from uncertainty.engine.parts import in_batches, parts_of, reduce_parts
from uncertainty.engine.placement import Execution, expected_threads, queue_jobs
from uncertainty.engine.plan import Plan
from uncertainty.engine.resources import ResourceEstimate, block_size, refuse_without_memory, refuse_without_room
from uncertainty.engine.resuming import verify_stored_draws
from uncertainty.engine.tasks import TaskPayload, compute_block
from uncertainty.engine.worker_pool import WorkerPool
from uncertainty.errors import InputError
from uncertainty.store.writer import INPUTS, StoreWriter

Returned = TypeVar("Returned")


@dataclass(frozen=True)
class Session:
    """An open store with the plan and the workers that fill it."""

    plan: Plan
    store: StoreWriter
    worker_pool: WorkerPool
    execution: Execution
    _payloads: dict[str, TaskPayload] = field(default_factory=dict)
    _verified: dict[str, dict[int, int]] = field(default_factory=dict)  # blocks that this session wrote or verified

    def fill(self, experiment: Experiment, draws: int) -> None:
        """Fill the experiment's arrays with draws 0 to `draws`, computing only the blocks that are missing.

        It may be called again with more draws or with fewer; the finished store has those of the last call.
        """
        name, store = experiment.name, self.store
        marked, verified = store.finished_blocks(name), self._verified.setdefault(name, {})
        if name not in self._payloads:
            verify_stored_draws(store, experiment, marked)
        size = self._fitting_block_size(experiment, draws, len(marked))
        store.declare(name, experiment.variables, draws, size)
        if name not in self._payloads:
            self._payloads[name] = self._publish_inputs(experiment, size)
        # A block never shrinks, so a mark stays true whatever is written after it.
        stops = {start: max(min(start + size, draws), marked.get(start, 0)) for start in range(0, draws, size)}
        spans = [range(start, stop) for start, stop in stops.items() if verified.get(start) != stop]
        calls = [(self._payloads[name], span, marked.get(span.start) == span.stop) for span in spans]
        runs = [len(span) * experiment.runs_per_draw for span in spans if self.plan.info.seconds_per_draw]
        ended = self.worker_pool.map(
            name, compute_block, calls, lambda n: f"draws {spans[n][0]} to {spans[n][-1]}", runs
        )
        for number, _ in ended:
            verified[spans[number].start] = spans[number].stop
        store.settle(name)

    def reduce(
        self,
        label: str,
        paths: Sequence[str],
        function: Callable[[Floats], Floats],
        draws: int,
        whole: int = 0,
        minus_first: Mapping[str, int] | None = None,
    ) -> dict[str, Floats]:
        """Apply `function` to the first `draws` draws of every cell of each array, on the workers.

        It maps a slab (cell, *`whole` last axes, draw) to (cell, ...), each cell on its own; the result
        for an array is (*leading axes, ...). Where `minus_first` names an axis of an array, `function` gets each
        cell's difference to the first along that axis.
        """
        arrays = {path: self.store.address.array(path) for path in paths}
        parts = [part for path in paths for part in parts_of(arrays[path], whole, (minus_first or {}).get(path))]
        batches = in_batches(parts, draws)
        results: dict[str, Floats] = {}
        for number, done in self.map(label, reduce_parts, [(batch, draws, function) for batch in batches]):
            for (array, box, _), reduced in zip(batches[number], done, strict=True):
                if array.path not in results:
                    results[array.path] = np.empty(array.shape[: len(box)] + reduced.shape[1:])
                results[array.path][box] = reduced.reshape(results[array.path][box].shape)
        return {path: results[path] for path in paths}

    def map(
        self, label: str, function: Callable[..., Returned], calls: Sequence[tuple[Any, ...]]
    ) -> Iterator[tuple[int, Returned]]:
        """Run the calls on the workers under a progress bar, yielding each one's number and result."""
        return self.worker_pool.map(label, function, calls, lambda number: f'part {number + 1} of "{label}"')

    def _fitting_block_size(self, experiment: Experiment, draws: int, blocks_held: int) -> int:
        """Return the block size of the store, else of the study, else one for this cluster. Raise if it cannot fit."""
        study, execution, seconds = self.plan.study, self.execution, self.plan.info.seconds_per_draw
        fixed = self.store.records.get(experiment.name, {}).get("block_size") or study.store.block_size
        threads = expected_threads(study, execution)
        resources = ResourceEstimate(
            experiment.variables, draws, fixed or block_size(experiment, draws, threads, seconds)
        )
        refuse_without_room(self.store.lease.address, (resources.blocks - blocks_held) * resources.block_bytes())
        workers = self.worker_pool.workers  # only now, because it may wait in a queue
        threads = max(threads, sum(worker.threads for worker in workers))
        resources = ResourceEstimate(
            resources.variables, draws, fixed or block_size(experiment, draws, threads, seconds)
        )
        elsewhere = execution.client or execution.scheduler or queue_jobs(study, execution)
        refuse_without_memory(resources, workers, local=not elsewhere)
        return resources.block_size

    def _publish_inputs(self, experiment: Experiment, size: int) -> TaskPayload:
        """Pickle the experiment into the store, from where each worker loads it once."""
        try:
            data = cloudpickle.dumps(experiment)
        except Exception as error:
            raise InputError(
                f"{self.plan.study.name}: the model cannot be sent to the workers ({error}). "
                "Open files, locks and connections inside the function, not beside it."
            ) from error
        digest = hashlib.sha256(data).hexdigest()
        self.store.files.write({f"{INPUTS}/{digest}": data})
        return TaskPayload(self.store.lease, self.store.address, digest, size)
