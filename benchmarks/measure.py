"""Timing and memory."""

import contextlib
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import psutil

_LOOK_EVERY, _LOOKS_PER_SEARCH = 0.1, 20  # seconds; a search for children reads every process of the machine


class Row(NamedTuple):
    """One line of the printed table."""

    work: str
    measured: str
    target: str = ""
    met: bool | None = None


class Usage(NamedTuple):
    """What a command took; memory is the peak of the sum over all its processes."""

    seconds: float
    peak_gb: float


def best_seconds(work: Callable[[], object], repeats: int = 5, clock: Callable[[], float] = time.perf_counter) -> float:
    """The fastest of several runs."""
    times = []
    for _ in range(repeats):
        start = clock()
        work()
        times.append(clock() - start)
    return min(times)


def best_cpu_seconds(work: Callable[[], object], repeats: int = 15) -> float:
    """The same in this thread's processor time, for work on one core."""
    return best_seconds(work, repeats, time.thread_time)


def against_twin(work: str, kernel: Callable[[], Any], twin: Callable[[], Any], target: float) -> Row:
    """Check that both give the same array, or tuple of arrays, and compare their times."""
    ours, theirs = (result if isinstance(result, tuple) else (result,) for result in (kernel(), twin()))
    for actual, expected in zip(ours, theirs, strict=True):
        np.testing.assert_allclose(actual, expected, rtol=1e-9, atol=1e-9 * np.abs(expected).max(initial=0))
    fast, slow = best_seconds(kernel), best_seconds(twin, 3)
    measured = f"{slow / fast:.1f} × NumPy ({fast * 1e3:.1f} ms, {slow * 1e3:.0f} ms)"
    return Row(work, measured, f"{target:g} ×", slow / fast >= target)


def command_usage(*arguments: str, folder: Path, environment: Mapping[str, str] | None = None) -> Usage:
    """Run `uncertainty` with these arguments in `folder`."""
    return module_usage("uncertainty", arguments, folder, environment)


def module_usage(
    module: str, arguments: Sequence[str], folder: Path, environment: Mapping[str, str] | None = None
) -> Usage:
    """Run `python -m module` in `folder`."""
    variables = dict(os.environ)
    paths = [str(Path(__file__).parents[1]), *filter(None, [variables.get("PYTHONPATH")])]
    variables |= {"PYTHONPATH": os.pathsep.join(paths), **(environment or {})}
    peaks, ended, command = [0], threading.Event(), [sys.executable, "-m", module, *arguments]
    with (folder / "benchmark.log").open("w+") as log:
        start = time.perf_counter()
        process = psutil.Popen(command, cwd=folder, env=variables, stdout=log, stderr=log)
        threading.Thread(target=_watch_memory, args=(process, ended, peaks), daemon=True).start()
        failed, seconds = process.wait(), time.perf_counter() - start
        ended.set()
        if failed:
            log.seek(0)
            raise subprocess.SubprocessError(log.read())
    return Usage(seconds, max(peaks) / 1e9)


def _watch_memory(process: psutil.Process, ended: threading.Event, peaks: list[int]) -> None:
    family, looks = [process], 0
    while not ended.wait(_LOOK_EVERY):
        looks, held = looks + 1, 0
        if looks % _LOOKS_PER_SEARCH == 0:
            with contextlib.suppress(psutil.Error):  # a process may end while it is looked at
                family = [process, *process.children(recursive=True)]
        for member in family:
            with contextlib.suppress(psutil.Error):
                held += member.memory_info().rss
        peaks.append(held)


def within(work: str, usage: Usage, seconds: float, gb: float) -> Row:
    """A command against a target of "about" so many seconds (a quarter more passes) and a memory limit."""
    met = usage.seconds <= 1.25 * seconds and usage.peak_gb < gb
    return Row(work, f"{usage.seconds:.1f} s, {usage.peak_gb:.2f} GB", f"about {seconds:g} s, under {gb:g} GB", met)
