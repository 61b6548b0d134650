"""Two worker processes against one, on a study that does little but compute."""

import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import uncertainty
from benchmarks.measure import Row, best_seconds
from cluster.connection import connect
from uncertainty.arrays import Floats

DRAWS = 65_536
STEPS = 60_000


def gompertz_growth(inputs: dict[str, Floats]) -> dict[str, Floats]:
    """Many small steps on arrays that stay in the cache."""
    stock, rate = np.full_like(inputs["rate"], 0.01), inputs["rate"] / STEPS
    for _ in range(STEPS):
        stock = stock + rate * stock * -np.log(stock)
    return {"stock": stock}


def run() -> Iterator[Row]:
    """Whole runs with their summaries on workers that are up; the start is timed on its own."""
    study = {
        "run": {"sensitivity": False},
        "store": {"block_size": 2048},
        "model": {"function": gompertz_growth},
        "parameters": {"rate": {"distribution": "uniform", "low": 1, "high": 3}},
    }
    seconds, summaries = {}, []
    with tempfile.TemporaryDirectory() as folder:
        for workers in (1, 2):
            start = time.perf_counter()
            with connect(workers=workers, threads=1, scheduler=None) as client:
                uncertainty.run(study, f"{folder}/first-{workers}.zarr", draws=1, client=client)
                ready = time.perf_counter()
                result = uncertainty.run(study, f"{folder}/{workers}.zarr", draws=DRAWS, client=client)
                seconds[workers] = time.perf_counter() - ready
                summaries.append(result.summary["stock"].to_numpy())
    first, second = summaries
    np.testing.assert_array_equal(first, second)
    gain = seconds[1] / seconds[2]
    yield Row("Two workers against one", f"{gain:.2f} × ({seconds[1]:.1f} s, {seconds[2]:.1f} s)", "1.9 ×", gain >= 1.9)
    yield Row("Starting two workers, with a run of one draw", f"{ready - start:.1f} s")
    yield Row("The same function in two plain processes against one: what the machine allows", f"{_ceiling():.2f} ×")


def _ceiling() -> float:
    blocks, seconds = [{"rate": np.linspace(1, 3, 2048)}] * 12, []
    for workers in (1, 2):
        with ProcessPoolExecutor(workers) as pool:
            list(pool.map(gompertz_growth, blocks[:workers]))
            seconds.append(best_seconds(lambda: list(pool.map(gompertz_growth, blocks)), 1))
    return seconds[0] / seconds[1]
