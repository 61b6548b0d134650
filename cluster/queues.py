"""Workers as jobs of SLURM, PBS, SGE or LSF, through dask-jobqueue."""

import importlib
import importlib.util
import shlex
import shutil
import socket
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from distributed import Security

from cluster.errors import ClusterSettingError


@dataclass(frozen=True, kw_only=True)
class Jobs:
    """The jobs to submit. Each runs one worker with `cores` threads."""

    system: str
    least: int
    most: int
    cores: int
    memory_bytes: int
    walltime: str
    folder: Path  # shared with the nodes; it takes the jobs' logs and, during the run, their TLS keys
    queue: str | None = None
    account: str | None = None
    interface: str | None = None
    host: str | None = None
    python: str | None = None
    prologue: Sequence[str] = ()
    directives: Sequence[str] = ()
    encrypt: bool = True


def job_options(jobs: Jobs) -> dict[str, Any]:
    """The arguments of dask-jobqueue's job class."""
    return {
        "job_name": "uncertainty",
        "cores": jobs.cores,
        "processes": 1,
        "memory": f"{jobs.memory_bytes}B",
        "walltime": jobs.walltime.rpartition(":")[0] if jobs.system == "lsf" else jobs.walltime,  # LSF has no seconds
        "queue": jobs.queue,
        "account" if jobs.system in ("slurm", "pbs") else "project": jobs.account,
        "interface": jobs.interface,
        "python": shlex.quote(jobs.python or sys.executable),
        "log_directory": str(jobs.folder),
        "job_script_prologue": list(jobs.prologue),
        "job_extra_directives": list(jobs.directives),
        "worker_extra_args": ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
    }


def job_class(system: str) -> Any:
    """dask-jobqueue's class for the jobs of a queue system."""
    if not importlib.util.find_spec("dask_jobqueue"):
        raise ClusterSettingError('cluster.system needs dask-jobqueue. Install "forest-carbon-uncertainty[jobqueue]".')
    return getattr(importlib.import_module(f"dask_jobqueue.{system}"), f"{system.upper()}Job")


@contextmanager
def queue_cluster(jobs: Jobs, security: Security | None) -> Iterator[Any]:
    """A scheduler in this process, and jobs that are replaced when they end and cancelled when it closes."""
    job = job_class(jobs.system)
    if not shutil.which(job.submit_command):
        raise ClusterSettingError(
            f'cluster.system is "{jobs.system}", but this machine has no {job.submit_command}. '
            "Run the study on the cluster, or here with --workers N."
        )
    if jobs.encrypt and not security:
        if not importlib.util.find_spec("cryptography"):
            raise ClusterSettingError("cluster.encrypt needs the package cryptography. Install it.")
        security = Security.temporary()
    place = (
        {"interface": jobs.interface}
        if jobs.interface and not jobs.host
        else {"host": jobs.host or socket.gethostname()}
    )
    jobs.folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".keys-", dir=jobs.folder) as keys:
        try:
            started = importlib.import_module("dask_jobqueue").JobQueueCluster(
                job_cls=job,
                security=security,
                shared_temp_directory=keys,
                scheduler_options={**place, "dashboard": False, "dashboard_address": "127.0.0.1:0"},
                silence_logs="critical",
                **job_options(jobs),
            )
        except (RuntimeError, ValueError, OSError) as error:
            raise ClusterSettingError(f"[cluster]: the scheduler did not start: {error}") from error
        with started:
            started.adapt(minimum_jobs=jobs.least, maximum_jobs=jobs.most)
            yield started
