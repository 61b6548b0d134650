"""Get a Dask client."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from dask.system import CPU_COUNT
from distributed import Client, LocalCluster


@contextmanager
def connect(*, workers: int | None, threads: int | None, scheduler: str | None) -> Iterator[Client]:
    """Join a scheduler, or start one on loopback: with worker processes, or else with threads in this one."""
    if scheduler:
        with Client(scheduler, set_as_default=False) as client:
            yield client
        return
    with (
        LocalCluster(
            n_workers=workers or 1,
            threads_per_worker=threads or (1 if workers else CPU_COUNT),
            processes=bool(workers),
            host="127.0.0.1" if workers else None,
            protocol="tcp://" if workers else "inproc://",
            dashboard_address=None,
            worker_dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            silence_logs=logging.CRITICAL,
            memory_limit=0,
        ) as local,
        Client(local, set_as_default=False) as client,
    ):
        yield client
