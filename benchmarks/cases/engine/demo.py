"""`uncertainty --help` and `uncertainty demo` as a user waits for them."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import Row, Usage, command_usage


def run() -> Iterator[Row]:
    """The first run has a compile cache of its own, which starts empty, and the libraries' bytecode."""
    with tempfile.TemporaryDirectory() as name:
        folder, cache = Path(name), {"NUMBA_CACHE_DIR": str(Path(name) / "compiled")}
        yield _row("`--help`", min(command_usage("--help", folder=folder) for _ in range(5)), 0.3)
        command_usage("demo", "--draws", "64", folder=folder)
        yield _row("the demo, 10,000 draws, first run", command_usage("demo", folder=folder, environment=cache), 40)
        yield _row("the demo, once compiled", command_usage("demo", folder=folder, environment=cache), 8)


def _row(work: str, usage: Usage, seconds: float) -> Row:
    return Row(work, f"{usage.seconds:.2f} s, {usage.peak_gb:.2f} GB", f"{seconds:g} s", usage.seconds <= seconds)
