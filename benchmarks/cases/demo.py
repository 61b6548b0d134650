"""`uncertainty demo` as a user waits for it."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import Row, command_usage, within


def run() -> Iterator[Row]:
    """A first, small run fills the compile cache."""
    with tempfile.TemporaryDirectory() as folder:
        command_usage("demo", "--draws", "64", folder=Path(folder))
        yield within("the demo, 10,000 draws, once compiled", command_usage("demo", folder=Path(folder)), 15, 1.5)
