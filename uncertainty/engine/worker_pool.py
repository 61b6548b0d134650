"""The worker pool of a run: it checks the workers, runs calls on them, and explains their failures."""

import functools
import pkgutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any, TypeVar

from distributed import Client
from rich.markup import escape
from rich.progress import Progress

from cluster.errors import CallFailed
from cluster.fan_out import fan_out
from cluster.memory import keep_freed_memory
from cluster.workers import Worker, on_each, present, wait_for_workers
from uncertainty.engine.progress import ProgressBar, call_with_progress
from uncertainty.engine.simulator import ModelFailure
from uncertainty.engine.tasks import probe
from uncertainty.errors import InputError, RunError, format_list
from uncertainty.store.files import StoreFailure
from uncertainty.store.layout import PRODUCT
from uncertainty.store.lock import Lease
from uncertainty.version import __version__

Returned = TypeVar("Returned")

_INSTALL = f"Install {PRODUCT} {__version__} on every worker."


@dataclass
class WorkerPool:
    """A Dask client whose workers are checked before they get any task."""

    client: Client
    lease: Lease
    progress: Progress
    patience_seconds: float
    own_processes: bool = False  # whether this run started the workers, as processes of their own

    @functools.cached_property
    def workers(self) -> list[Worker]:
        """The first workers to arrive. Each is checked to have this version and to be able to write to the store."""
        if not (workers := present(self.client)):
            bar = self.progress.add_task("waiting for workers", total=None)
            workers = wait_for_workers(self.client, self.patience_seconds)
            self.progress.remove_task(bar)
        versions = on_each(self.client, workers, pkgutil.resolve_name, "uncertainty.version:__version__")
        wrong = [
            f"{worker.label} has {f'version {found}' if isinstance(found, str) else 'none'}"
            for worker, found in versions.items()
            if found != __version__
        ]
        if wrong:
            raise RunError(f"Worker {format_list(wrong)}. {_INSTALL}")
        if failed := {w.label: error for w, error in on_each(self.client, workers, probe, self.lease).items() if error}:
            raise RunError(f"Worker {format_list(failed)} cannot reach the store. {next(iter(failed.values()))}")
        return workers

    def map(
        self,
        label: str,
        function: Callable[..., Returned],
        calls: Sequence[tuple[Any, ...]],
        describe: Callable[[int], str],
        runs: Sequence[int] = (),
    ) -> Iterator[tuple[int, Returned]]:
        """Run the calls under a progress bar, and yield the number and the result of each.

        `describe` names a call by its number, for error messages. For a slow model, `runs` has the number of model
        evaluations in each call, and the bar then also moves within a call.
        """
        if not calls or not self.workers:
            return
        bar = ProgressBar(self.progress, self.progress.add_task(escape(label), total=len(calls)))
        heads = [(call_with_progress, bar.topic, number) if runs else () for number in range(len(calls))]
        stamped = [
            (__version__, self.own_processes, *head, function, *call) for head, call in zip(heads, calls, strict=True)
        ]
        try:
            with (
                bar.subscribed(self.client, runs),
                closing(
                    fan_out(self.client, _on_worker, stamped, self.patience_seconds, label, ModelFailure)
                ) as results,
            ):
                for done in results:
                    bar.finish(done[0])
                    yield done
        except CallFailed as failed:
            error = _explain(failed, describe(failed.number))
            if failed.trace:
                error.add_note(f"On worker {failed.worker}:\n{failed.trace}")
            raise error from None


class _WrongVersion(Exception):
    """A worker that joined after the start has another version, which is the argument of this exception."""


def _on_worker(version: str, own_process: bool, function: Callable[..., Returned], *arguments: Any) -> Returned:
    if version != __version__:
        raise _WrongVersion(__version__)
    if own_process:
        keep_freed_memory()
    return function(*arguments)


def _explain(failed: CallFailed, work: str) -> Exception:
    match failed.error:
        case None:
            return RunError(
                f"Workers died again and again while they held {work}, the last being {failed.worker}. "
                "Either the model crashes there, or memory is short: give the workers more, or fewer threads."
            )
        case _WrongVersion():
            return RunError(f"Worker {failed.worker} has version {failed.error}. {_INSTALL}")
        case StoreFailure():
            return RunError(f"Worker {failed.worker}, {work}: {failed.error}")
        case InputError() | RunError():
            return failed.error
        case ImportError():
            return RunError(f"Worker {failed.worker}: {failed.error}. Give every worker the client's packages.")
        case MemoryError():
            return RunError(f"Worker {failed.worker} ran out of memory in {work}. Give it more, or fewer threads.")
    return RunError(f"Worker {failed.worker}, {work}: {failed.error!r}. Set UNCERTAINTY_TRACEBACK=1 to see where.")
