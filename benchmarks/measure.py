"""Timing and memory."""

import contextlib
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import psutil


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


def best_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The fastest of several runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def against_twin(work: str, kernel: Callable[[], Any], twin: Callable[[], Any], target: float) -> Row:
    """Check that both give the same array, or tuple of arrays, and compare their times."""
    ours, theirs = (result if isinstance(result, tuple) else (result,) for result in (kernel(), twin()))
    for actual, expected in zip(ours, theirs, strict=True):
        np.testing.assert_allclose(actual, expected, rtol=1e-9, atol=1e-9 * np.abs(expected).max(initial=0))
    fast, slow = best_seconds(kernel), best_seconds(twin, 3)
    measured = f"{slow / fast:.1f} × NumPy ({fast * 1e3:.1f} ms, {slow * 1e3:.0f} ms)"
    return Row(work, measured, f"{target:g} ×", slow / fast >= target)


def command_usage(*arguments: str, folder: Path) -> Usage:
    """Run `uncertainty` with these arguments in `folder`."""
    start, peak = time.perf_counter(), 0
    with (folder / "benchmark.log").open("w+") as log:
        process = psutil.Popen([sys.executable, "-m", "uncertainty", *arguments], cwd=folder, stdout=log, stderr=log)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):  # a process may end while it is looked at
                peak = max(peak, sum(p.memory_info().rss for p in (process, *process.children(recursive=True))))
            time.sleep(0.05)
        if process.returncode:
            log.seek(0)
            raise subprocess.SubprocessError(log.read())
    return Usage(time.perf_counter() - start, peak / 1e9)


def within(work: str, usage: Usage, seconds: float, gb: float) -> Row:
    """A command against a target of "about" so many seconds (a quarter more passes) and a memory limit."""
    met = usage.seconds <= 1.25 * seconds and usage.peak_gb < gb
    return Row(work, f"{usage.seconds:.1f} s, {usage.peak_gb:.2f} GB", f"about {seconds:g} s, under {gb:g} GB", met)
