"""The forest's kernels beside their NumPy twins, on one core."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from benchmarks import forest_inputs as ours
from benchmarks.measure import Row, against_twin
from benchmarks.twins import forest as twins

DRAWS = 256  # what the model gives a kernel at a time; more would push the twins out of the cache


def run() -> Iterator[Row]:
    """At the sizes of a national study."""
    random = np.random.default_rng(1)
    trees = (ours.random_tree_groups(random, 100_000, 18, 90, 8), random.normal(0, 0.03, (90, DRAWS)), 18)
    work = f"tree biomass, 100,000 trees × {DRAWS} draws"
    yield against_twin(work, partial(ours.relative_totals, *trees), partial(twins.relative_totals, *trees), 3)
    _, growth, inputs = ours.demo_forest(DRAWS)
    forests: dict[str, tuple[Any, ...]] = {
        "the demo's flows": (
            inputs.stems,
            inputs.future,
            inputs.basal_area,
            inputs.fluxes,
            inputs.factors,
            (growth.layout.rows, 100),
        ),
        "random flows, which take several passes": (*ours.class_model(random, (5, 24, DRAWS), 30, 22), (30, 100)),
    }
    for name, forest in forests.items():
        work = f"matrix model, {name}, 5 × {forest[0].shape[1]} classes × 100 years × {DRAWS} draws"
        yield against_twin(work, partial(ours.project_classes, *forest), partial(twins.project_classes, *forest), 4)
    soil = ours.linear_pools(random, 5, (3, 5, 100, DRAWS))
    work = f"soil and dead wood, 5 pools × 5 scenarios × 100 years × {DRAWS} draws"
    yield against_twin(work, partial(ours.step_pools, *soil), partial(twins.step_pools, *soil), 4)
