"""List the workers of a cluster, wait for them, and run a function on each."""

import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any, NamedTuple

from distributed import Client

from cluster.errors import ClusterError

LOST = "The connection to the scheduler was lost. See whether it still runs."


class Worker(NamedTuple):
    """A worker as the scheduler knows it."""

    address: str
    label: str
    threads: int
    memory_bytes: int  # 0 if it has no limit


def worker_label(name: object, address: str) -> str:
    """Return a worker's name and address, for messages."""
    return address if str(name) == address else f"{name} ({address})"


def ask(client: Client, question: Callable[[], Any]) -> Any:
    """Make a request through the scheduler, and raise `ClusterError` if the connection is lost."""
    if client.status != "running":
        raise ClusterError(LOST)
    try:
        return question()
    except (OSError, CancelledError) as error:
        raise ClusterError(LOST) from error
    except Exception as error:  # a client that has just lost its scheduler fails in many ways
        if client.status != "running":
            raise ClusterError(LOST) from error
        raise


def present(client: Client) -> list[Worker]:
    """Return the workers that are connected now."""
    found = ask(client, lambda: client.sync(client.scheduler.identity))["workers"]  # type: ignore[union-attr]
    return [
        Worker(address, worker_label(info["name"], address), info["nthreads"], info["memory_limit"] or 0)
        for address, info in found.items()
    ]


def wait_for_workers(client: Client, patience_seconds: float, until: Callable[[], bool] = bool) -> list[Worker]:
    """Wait until a worker is connected or `until()` is true, and return the connected workers."""
    deadline = time.monotonic() + patience_seconds
    while not (workers := present(client)) and not until():
        if time.monotonic() > deadline:
            raise ClusterError(
                f"The scheduler has had no worker for {patience_seconds / 60:g} minutes. Look at the workers' logs, "
                "or raise cluster.wait_minutes."
            )
        time.sleep(0.2)
    return workers


def on_each(client: Client, workers: list[Worker], function: Callable[..., Any], *arguments: Any) -> dict[Worker, Any]:
    """Run a function on each worker, and return its result or exception. Workers that have left are omitted."""
    addresses = [worker.address for worker in workers]
    answers = ask(client, lambda: client.run(function, *arguments, workers=addresses, on_error="return"))
    return {w: answers[w.address] for w in workers if not isinstance(answers[w.address], OSError)}
