"""Run many small tasks without ever building a large graph."""

import asyncio
import functools
import itertools
import pickle
import queue
import time
import traceback
import uuid
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any, TypeVar

import cloudpickle
from distributed import Client, Future, KilledWorker, get_worker

from cluster.errors import CallFailed, ClusterError
from cluster.workers import LOST, ask, on_each, present, wait_for_workers, worker_label

Returned = TypeVar("Returned")

_IN_FLIGHT = 4096


def fan_out(
    client: Client,
    function: Callable[..., Returned],
    calls: Sequence[tuple[Any, ...]],
    patience_seconds: float = 600,
    kind: str = "call",
    survivable: type[BaseException] | tuple[type[BaseException], ...] = (),
) -> Generator[tuple[int, Returned]]:
    """Yield the number and result of each call as it ends; the scheduler repeats those of a worker that dies.

    Raises `CallFailed` for the first call that fails, and `ClusterError` when the scheduler is lost or has had
    no worker for `patience_seconds`. The scheduler learns how long the calls of each `kind` take.
    The caller may go on after a `survivable` error, so it is raised only when the calls that had begun have ended.
    """
    waiting, attempt = iter(range(len(calls))), _attempt()
    name = f"{kind}-{uuid.uuid4().hex}"
    running: dict[int, Future[Any]] = {}
    ended: queue.SimpleQueue[tuple[int, Any]] = queue.SimpleQueue()

    async def fetch(number: int, future: "Future[Any]") -> None:  # not generic in older versions of Dask
        """On the client's loop, since a result that died with its worker may be long in coming."""
        try:
            ended.put((number, await future))
        except (Exception, asyncio.CancelledError) as error:
            ended.put((number, error))

    def submit() -> None:
        if numbers := list(itertools.islice(waiting, _IN_FLIGHT - len(running))):
            packed = [cloudpickle.dumps(functools.partial(function, *calls[number])) for number in numbers]
            keys: Any = [(name, number) for number in numbers]
            for number, future in zip(numbers, ask(client, lambda: client.map(attempt, packed, key=keys)), strict=True):
                running[number] = future
                client.loop.add_callback(fetch, number, future)  # type: ignore[union-attr]

    try:
        submit()
        while running:
            try:
                number, outcome = ended.get(timeout=1)
            except queue.Empty:
                wait_for_workers(client, patience_seconds, until=lambda: not ended.empty())
                continue
            yield number, _result(number, outcome)
            running.pop(number).release()
            if len(running) < _IN_FLIGHT * 0.9:
                submit()
    except BaseException as stop:
        with suppress(ClusterError):
            ask(client, lambda: client.cancel(list(running.values())))
            if isinstance(stop, CallFailed) and isinstance(stop.error, survivable):
                _wait_for_running_calls(client, name)
        raise


def _wait_for_running_calls(client: Client, name: str) -> None:
    """Wait for the cancelled calls that are already running, because Dask cannot stop them."""

    def holds_any(dask_worker: Any) -> bool:
        return any(key[0] == name for key in dask_worker.state.tasks)

    while True in on_each(client, present(client), holds_any).values():
        time.sleep(0.05)


def _result(number: int, outcome: Any) -> Any:
    if isinstance(outcome, KilledWorker):
        raise CallFailed(number, worker_label(outcome.last_worker.name, outcome.last_worker.address), None)
    if isinstance(outcome, OSError | CancelledError | asyncio.CancelledError):
        raise ClusterError(LOST) from outcome
    if isinstance(outcome, BaseException):
        raise ClusterError(
            f"The cluster failed with {outcome!r}. Do all its parts run the same Python and Dask?"
        ) from outcome
    failure, result = outcome
    if failure:
        worker, error, trace = failure
        raise CallFailed(number, worker_label(*worker), error, trace)
    return result


def _attempt() -> Callable[[bytes], Any]:
    """Return the function that each task runs. It is pickled by value, so the scheduler needs none of our packages."""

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
