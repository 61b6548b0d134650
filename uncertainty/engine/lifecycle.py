"""Open a session on a store and a cluster, and close it as complete only if all went well."""

import shlex
import shutil
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from distributed import Client
from rich.console import Console
from rich.progress import Progress

from cluster.connection import connect
from uncertainty.engine.plan import Plan
from uncertainty.engine.provenance import parameter_table, root_attributes
from uncertainty.engine.session import Session
from uncertainty.errors import InputError
from uncertainty.store import reader
from uncertainty.store.layout import Address
from uncertainty.store.writer import StoreWriter


@dataclass(frozen=True, kw_only=True)
class Execution:
    """Where a command computes and writes. None of it changes a number."""

    output: str | PathLike[str] | None = None
    workers: int | None = None
    scheduler: str | None = None
    client: Client | None = None
    resume: bool = False
    force: bool = False
    progress: bool = False


@contextmanager
def open_session(
    plan: Plan, execution: Execution, command: str, settings: Mapping[str, Any] | None = None
) -> Iterator[Session]:
    """A session for `command`; `settings` are its flags (without dashes) that change the numbers."""
    stem = Path(plan.study.name).stem.replace(" ", "-") + ("" if command == "run" else f"-{command}")
    path = Path(fspath(execution.output or f"outputs/{stem}.zarr")).absolute()
    address = Address(str(path))
    if path.exists():
        if not execution.force:
            raise InputError(f"{path} exists. Replace it with --force, or name another store with -o.")
        reader.root_attributes(address)
        shutil.rmtree(path)
    words = ["uncertainty", command, plan.study.name, "-o", str(path), "--resume"]
    attrs = {"command": command, "settings": dict(settings or {}), "resume_command": shlex.join(words)}
    with ExitStack() as stack:
        client = execution.client or stack.enter_context(
            connect(workers=execution.workers, threads=plan.study.cluster.threads, scheduler=execution.scheduler)
        )
        bars = stack.enter_context(Progress(console=Console(stderr=True), disable=not execution.progress))
        store = StoreWriter.create(address, root_attributes(plan) | attrs)
        for group, table in {"parameter_table": parameter_table(plan), **plan.account.tables}.items():
            store.write(group, table)
        yield Session(plan, store, client, bars)
        store.finish()
