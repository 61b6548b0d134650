"""A single-tree study that NumPy can finish, from CSV to summaries, beside a NumPy script."""

from collections.abc import Iterator

from benchmarks.beside_numpy import Size, race
from benchmarks.measure import Row

SIZE = Size("single-tree", plots=280, years=100, draws=128)


def run() -> Iterator[Row]:
    """In single precision a cohort may pass a limit one cutting cycle earlier or later, hence the tolerance."""
    result = race(SIZE, tolerance=5e-3)
    yield from result.rows(15)
    seconds, gb = result.with_defaults
    yield Row("the same with the default analyses of sensitivity", f"{seconds:.1f} s, {gb:.2f} GB")
