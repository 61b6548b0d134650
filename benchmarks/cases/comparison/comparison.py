"""The odds between every pair of scenarios, from the stored draws."""

import tempfile
from collections.abc import Iterator

import numpy as np

from benchmarks.measure import Row, best_seconds
from uncertainty.comparison.step import count_draws
from uncertainty.store.blocks import draws_metadata, write_block
from uncertainty.store.encoding import as_json
from uncertainty.store.layout import Address, Variable

SCENARIOS, YEARS, DRAWS, BLOCK = 5, 100, 10_000, 1024
TARGET_SECONDS = 0.5


def run() -> Iterator[Row]:
    """Synthetic random walks, which cross often; reading and checksums included."""
    paths = np.random.default_rng(1).normal(size=(SCENARIOS, YEARS, DRAWS)).cumsum(axis=1)
    variable, starts = (
        Variable("draws", "effect", {"scenario": range(SCENARIOS), "year": range(YEARS)}),
        range(0, DRAWS, BLOCK),
    )
    with tempfile.TemporaryDirectory() as folder:
        address = Address(folder)
        address.files.write({f"{variable.path}/zarr.json": as_json(draws_metadata(variable, DRAWS, BLOCK))})
        for span in (range(start, min(start + BLOCK, DRAWS)) for start in starts):
            write_block(address.files, [variable], {variable.path: paths[..., span]}, span, BLOCK)
        array = address.array(variable.path)
        np.testing.assert_array_equal(count_draws(array, starts, DRAWS, True).better, (paths[:, None] > paths).sum(-1))
        seconds = best_seconds(lambda: count_draws(array, starts, DRAWS, True))
    work = f"Comparing {SCENARIOS} scenarios, {YEARS} years, {DRAWS:,} draws, on one core"
    yield Row(work, f"{seconds:.2f} s", f"under {TARGET_SECONDS:g} s", seconds < TARGET_SECONDS)
