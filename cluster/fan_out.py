"""Run many small tasks without ever building a large graph."""

import functools
import itertools
import pickle
import queue
import traceback
import uuid
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from typing import Any, TypeVar

import cloudpickle
from distributed import Client, Future, KilledWorker, get_worker

from cluster.errors import CallFailed, ClusterError
from cluster.workers import ask, wait_for_workers, worker_label

Returned = TypeVar("Returned")

_IN_FLIGHT = 4096


def fan_out(
    client: Client,
    function: Callable[..., Returned],
    calls: Sequence[tuple[Any, ...]],
    patience_seconds: float = 600,
    kind: str = "call",
) -> Generator[tuple[int, Returned]]:
    """Yield the number and result of each call as it ends; the scheduler repeats those of a worker that dies.

    Raises `CallFailed` for the first call that fails, and `ClusterError` when the scheduler is lost or has had
    no worker for `patience_seconds`. The scheduler learns how long the calls of each `kind` take.
    """
    waiting, attempt = iter(range(len(calls))), _attempt()
    name = f"{kind}-{uuid.uuid4().hex}"
    running: dict[Future[Any], int] = {}
    ended: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()

    def submit() -> None:
        if numbers := list(itertools.islice(waiting, _IN_FLIGHT - len(running))):
            packed = [cloudpickle.dumps(functools.partial(function, *calls[number])) for number in numbers]
            keys: Any = [(name, number) for number in numbers]
            for future, number in zip(ask(client, lambda: client.map(attempt, packed, key=keys)), numbers, strict=True):
                running[future] = number
                future.add_done_callback(ended.put)

    try:
        submit()
        while running:
            try:
                batch = [ended.get(timeout=2)]
            except queue.Empty:
                wait_for_workers(client, patience_seconds)
                continue
            batch += [ended.get() for _ in range(ended.qsize())]
            for future, (failure, result) in zip(batch, _gather(client, batch, running), strict=True):
                if failure:
                    worker, error, trace = failure
                    raise CallFailed(running[future], worker_label(*worker), error, trace)
                yield running.pop(future), result
                future.release()
            submit()
    finally:
        if running:
            with suppress(ClusterError):
                ask(client, lambda: client.cancel(list(running)))


def _gather(client: Client, batch: list[Future[Any]], numbers: dict[Future[Any], int]) -> list[Any]:
    try:
        return ask(client, lambda: client.gather(batch))
    except KilledWorker as killed:
        number = next(numbers[future] for future in batch if future.key == killed.task)
        raise CallFailed(number, worker_label(killed.last_worker.name, killed.last_worker.address), None) from None


def _attempt() -> Callable[[bytes], Any]:
    """The task itself. As an inner function it travels by value, so the scheduler needs none of our packages."""

    def attempt(packed: bytes) -> Any:
        try:
            return None, pickle.loads(packed)()
        except (Exception, SystemExit) as raised:  # returned, so that Dask neither logs it nor stops the worker
            error: BaseException = raised
            try:
                pickle.loads(pickle.dumps(error))
            except Exception:
                error = RuntimeError(repr(raised))
            return ((get_worker().name, get_worker().address), error, traceback.format_exc()), None

    return attempt
