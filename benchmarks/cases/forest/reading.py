"""Read and audit a synthetic tree list of one million rows, and of ten million."""

import gc
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from benchmarks.measure import Row, Usage, within
from cluster.memory import keep_freed_memory

_TREES_PER_PLOT = 10
_SPECIES = ["Picea abies", "Pinus sylvestris", "Fagus sylvatica", "Quercus robur", "Betula pendula"]


def run() -> Iterator[Row]:
    """Read each size in a separate process. The peak memory and the time of the imports count."""
    small, large = _measure(1_000_000), _measure(10_000_000)
    yield within("Read and audit 1 million tree rows", small, seconds=5, gb=1)
    ratio = large.seconds / small.seconds
    measured = f"{ratio:.1f} × the time ({large.seconds:.0f} s, {large.peak_gb:.1f} GB)"
    yield Row("Read and audit 10 million tree rows", measured, "at most 12 ×", ratio <= 12)


def write_inventory(folder: Path, rows: int) -> None:
    """Write two surveys as CSV. Tree numbers are unique across plots, and stems per hectare differ between trees."""
    rng, trees = np.random.default_rng(1), rows // 2
    plot, dbh = np.arange(trees // _TREES_PER_PLOT), 7 + rng.gamma(3, 9, trees).clip(max=150)
    species = pa.array(_SPECIES).take(rng.integers(len(_SPECIES), size=trees))
    tables: dict[str, list[pa.Table]] = {"plots": [], "trees": []}
    for year in (2002, 2012):
        design = {"area_ha": np.full(len(plot), 100), "cluster": plot // 4, "stratum": plot // 4 % 16}
        tables["plots"].append(pa.table({"plot": plot, "survey": np.full(len(plot), year), **design}))
        columns = {
            "plot": np.arange(trees) // _TREES_PER_PLOT,
            "survey": np.full(trees, year),
            "tree": np.arange(trees),
            "species": species,
            "status": pa.array(["live", "removed"]).take(((rng.random(trees) < 0.1) & (year > 2002)).astype(int)),
            "dbh_cm": dbh.round(1),
            "stems_per_ha": (4 / (np.pi * (dbh / 200) ** 2)).round(5),
            "height_m": pa.array((1.3 + 40 * dbh / (dbh + 25)).round(1), mask=rng.random(trees) < 0.6),
        }
        tables["trees"].append(pa.table(columns))
        dbh = dbh + rng.gamma(4, 1, trees)
    for name, parts in tables.items():
        pyarrow.csv.write_csv(pa.concat_tables(parts), folder / f"{name}.csv")
    (folder / "study.toml").write_text('[inventory]\ntrees = "trees.csv"\nplots = "plots.csv"\n')


def read(folder: Path) -> tuple[int, float]:
    """Read the inventory. Return the number of living trees in the first survey, and the peak memory in GB."""
    gc.set_threshold(1_000_000, 20, 100)  # both as the command does
    keep_freed_memory()
    from uncertainty.forest.inventory.reading import read_inventory
    from uncertainty.study.loading import load_study

    trees = len(read_inventory(load_study(folder)).surveys["2002"].trees)
    return trees, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)


def _measure(rows: int) -> Usage:
    context = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as folder:
        with ProcessPoolExecutor(1, context) as writer:  # a child starts from its parent's peak, so keep that low
            writer.submit(write_inventory, Path(folder), rows).result()
        start = time.perf_counter()
        with ProcessPoolExecutor(1, context) as reader:
            trees, peak_gb = reader.submit(read, Path(folder)).result()
            seconds = time.perf_counter() - start
    np.testing.assert_equal(trees, rows // 2)
    return Usage(seconds, peak_gb)
