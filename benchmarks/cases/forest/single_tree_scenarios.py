"""What targets and disturbances cost the single-tree model, and how closely batches of plots meet a target."""

import time
from collections.abc import Iterator
from typing import Any
from unittest import mock

import numpy as np

from benchmarks.measure import Row
from uncertainty.arrays import Floats
from uncertainty.examples.demo import synthetic_inventory
from uncertainty.forest.preparation import prepare
from uncertainty.forest.single_tree import harvest_targets
from uncertainty.sampling.sampler import Sampler
from uncertainty.study.loading import load_study

ON_REQUEST = True
PLOTS, YEARS, DRAWS, VOLUME_M3 = 6000, 100, 32, 1.5e7
_TARGET = {"scenarios": {"target": {"harvest": [{"volume_m3": VOLUME_M3}]}}}


def run() -> Iterator[Row]:
    """The plots fill three batches; for comparison they also run as one."""
    tables, work = (
        synthetic_inventory(PLOTS)._asdict(),
        f"single trees, {PLOTS:,} plots × {YEARS} years × {DRAWS} draws",
    )
    plain, (seconds, batched) = _run(tables, {})[0], _run(tables, _TARGET)
    yield Row(f"{work}, a volume a year", f"{seconds / plain:.2f} times {plain:.1f} s")
    yield Row(f"{work}, disturbances", f"{_run(tables, {'disturbances': {}})[0] / plain:.2f} times {plain:.1f} s")
    gap = np.abs((batched["harvest"] + batched["harvest_shortfall"]) / VOLUME_M3 - 1).max()
    yield Row("harvest and shortfall against that volume, largest gap", f"{gap:.1e}", "under 1e-5", bool(gap < 1e-5))
    with mock.patch.object(harvest_targets, "SLOTS_IN_MEMORY", 10**9):
        whole = _run(tables, _TARGET)[1]
    gap = np.abs(batched["stock"][:, -1] / whole["stock"][:, -1] - 1).max()
    yield Row("living carbon in batches against one batch, largest gap in a year and draw", f"{gap:.2%}")
    short = (f"{results['harvest_shortfall'].mean() / VOLUME_M3:.2%}" for results in (batched, whole))
    yield Row("mean shortfall in batches; in one batch", "; ".join(short))


def _run(tables: dict[str, Any], keys: dict[str, Any]) -> tuple[float, dict[str, Floats]]:
    projection = {"growth": "single-tree", "years": YEARS, "pools": []}
    study = load_study({"inventory": tables, "projection": projection, **keys})
    model = prepare(study)
    values = Sampler.for_study(model.parameters, study).draw(0, DRAWS)
    prepare(load_study({"inventory": synthetic_inventory(8)._asdict(), "projection": projection}))  # loads the kernel
    start = time.thread_time()
    results = model.evaluate(values, DRAWS)
    return time.thread_time() - start, results
