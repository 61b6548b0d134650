"""Report progress from within the tasks of a slow model, as scheduler events. A lost event does no harm."""

import threading
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from distributed import Client, get_worker
from rich.progress import Progress, TaskID

from uncertainty.core.model import PROGRESS_LISTENER

Returned = TypeVar("Returned")

_SECONDS_BETWEEN_EVENTS = 1.0
_NEARLY_DONE = 0.99  # a task is done only when its result is in


class ProgressBar:
    """A progress bar that counts the finished calls and the fractions that the running calls have reported."""

    def __init__(self, progress: Progress, task: TaskID) -> None:
        self.topic = f"progress-{uuid.uuid4().hex}"
        self._progress, self._task, self._lock = progress, task, threading.Lock()
        self._shares: dict[int, float] = {}
        self._finished: set[int] = set()

    def finish(self, number: int) -> None:
        """Count the call with this number as finished."""
        with self._lock:
            self._finished.add(number)
            self._shares.pop(number, None)
            self._show()

    @contextmanager
    def subscribed(self, client: Client, runs: Sequence[int]) -> Iterator[None]:
        """Receive progress events while the `with` block lasts.

        `runs` has the number of model evaluations in each call. If it is empty, no events are received.
        """

        def on_event(event: tuple[float, Any]) -> None:
            number, done = event[1]
            with self._lock:
                if number not in self._finished:
                    self._shares[number] = min(done / runs[number], _NEARLY_DONE)
                    self._show()

        if runs:
            client.subscribe_topic(self.topic, on_event)
        try:
            yield
        finally:
            if runs:
                with suppress(Exception):  # Dask raises a bare one once the scheduler is lost
                    client.unsubscribe_topic(self.topic)

    def _show(self) -> None:
        self._progress.update(self._task, completed=len(self._finished) + sum(self._shares.values()))


def call_with_progress(topic: str, number: int, function: Callable[..., Returned], *arguments: Any) -> Returned:
    """Call `function` on a worker, and send the progress that the model reports to the client."""
    done, last_sent = 0.0, -_SECONDS_BETWEEN_EVENTS

    def listen(runs: float) -> None:
        nonlocal done, last_sent
        done += runs
        if time.monotonic() - last_sent >= _SECONDS_BETWEEN_EVENTS:
            last_sent = time.monotonic()
            get_worker().log_event(topic, (number, done))

    before = PROGRESS_LISTENER.set(listen)
    try:
        return function(*arguments)
    finally:
        PROGRESS_LISTENER.reset(before)
