"""Wood products: the kernels against their twins, and a country from 1900 to 2050."""

import functools
import json
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import get_args

import numpy as np

from benchmarks.measure import Row, against_twin, command_usage, within
from benchmarks.twins import products as twins
from kernels.pools.allocation import allocate
from kernels.pools.product_pool import PoolInputs, cohorts, first_order
from uncertainty.examples.products import files
from uncertainty.hwp.decay import decay_curve
from uncertainty.study.products import Decay

_YEARS, _DRAWS, _TARGET = 151, 100_000, 4
_BLOCK = 2048  # draws; what the engine gives a task of this study
_STUDY = """
[products]
activity = {activity}
area = "{area}"
approach = "production-domestic-harvest"
initial_stock = "growth-rate"
start_year = 1900
end_year = 2050
detail = "{detail}"
"""


def run() -> Iterator[Row]:
    """The kernels on one block of draws, then the whole command."""
    yield from _kernels()
    for detail, results in (("group", "by product group"), ("none", "totals only")):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            activity, area = _statistics(folder)
            study = _STUDY.format(activity=json.dumps(str(activity)), area=area, detail=detail)
            (folder / "study.toml").write_text(study, encoding="utf-8")
            command_usage("run", "study.toml", "-o", "first.zarr", "--draws", "4096", folder=folder)  # compiles
            usage = command_usage("run", "study.toml", "-o", "run.zarr", "--draws", str(_DRAWS), folder=folder)
        yield within(f"Wood products, {area}, 1900-2050, {results}, {_DRAWS:,} draws", usage, 10, 1.5)


def _kernels() -> Iterator[Row]:
    random = np.random.default_rng(1)
    inflow = random.uniform(1, 2, (_YEARS, _BLOCK))
    pool = PoolInputs(random.uniform(30, 70, _BLOCK), random.uniform(1, 2, _BLOCK), random.uniform(0, 0.3, _BLOCK))
    size = f"{_YEARS} years × {_BLOCK:,} draws"
    pairs = {"exponential decay": [functools.partial(run, inflow, pool) for run in (first_order, twins.first_order)]}
    for decay in get_args(Decay):
        changing = decay == "exponential"  # with a constant half-life it takes the recursion above
        arguments = (inflow, pool, decay_curve(decay, 3.68), np.linspace(1, 0.5 if changing else 1, _YEARS))
        name = "changing half-lives" if changing else f"{decay} decay"
        pairs[name] = [functools.partial(run, *arguments) for run in (cohorts, twins.cohorts)]
    for name, (kernel, twin) in pairs.items():
        yield against_twin(f"Product pool, {name}, {size}", kernel, twin, _TARGET)
    wood, shares = random.uniform(1, 2, (5, _YEARS, _BLOCK)), random.uniform(0, 1, (5, 4, _BLOCK))
    work = f"Allocation, 5 streams to 4 uses, {size}"
    yield against_twin(work, lambda: allocate(wood, shares), lambda: twins.allocate(wood, shares), _TARGET)


def _statistics(folder: Path) -> tuple[Path, str]:
    """Germany where the reference data are at hand, else the synthetic example."""
    if reference := os.environ.get("UNCERTAINTY_REFERENCE_DATA"):
        return Path(reference).resolve() / "faostat" / "Forestry_E_Europe_NOFLAG_germany_austria.csv", "Germany"
    ((name, text),) = files().items()
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name, "Synthetic country"
