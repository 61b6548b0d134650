"""The keywords that `run`, `screen` and `optimize` share."""

from typing import TypedDict

from distributed import Client


class ExecutionOptions(TypedDict, total=False):
    """Where to compute, and what becomes of a store that exists. None of them changes a number."""

    workers: int | None  # start so many worker processes in place of threads
    scheduler: str | None  # a Dask scheduler's address or file
    client: Client | None  # a Dask client, which stays open
    resume: bool  # finish or extend the store
    force: bool  # replace it
    progress: bool  # show progress bars
