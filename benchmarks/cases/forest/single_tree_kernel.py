"""The single-tree kernel beside its twins, on one core."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.measure import Row, best_seconds
from benchmarks.single_tree_inputs import by_kernel, forest_of, largest_gap, prepared_growth
from benchmarks.twins import plain_single_tree, single_tree
from kernels.single_tree.plot_arrays import PlotSums
from uncertainty.examples.demo import synthetic_inventory

PLOTS, YEARS, DRAWS = 12, 100, 256
_LARGEST_GAP = 1e-3  # in single precision a cohort may pass a limit one cutting cycle earlier or later


def run() -> Iterator[Row]:
    """On plots of the synthetic inventory; the twins must give the same mean over the draws."""
    plots, trees = synthetic_inventory(PLOTS)
    growth = prepared_growth({"inventory": {"plots": plots, "trees": trees}, "projection": {"growth": "single-tree"}})
    forest = forest_of(growth, DRAWS, 0.1)
    ours, fast = by_kernel(forest, YEARS), best_seconds(partial(by_kernel, forest, YEARS))
    work = f"single trees, {PLOTS} plots × {YEARS} years × {DRAWS} draws"
    for name, twin, target in (("NumPy", single_tree.grow_plots, 10), ("plain numba", plain_single_tree.grow_plots, 4)):
        gap = largest_gap(
            *(PlotSums(*(part.mean(axis=-1)[..., None] for part in s)) for s in (ours, twin(forest, YEARS)))
        )
        np.testing.assert_array_less(gap, _LARGEST_GAP)
        slow = best_seconds(partial(twin, forest, YEARS), 2)
        measured = f"{slow / fast:.1f} × {name} ({fast * 1e3:.0f} ms, {slow * 1e3:.0f} ms)"
        yield Row(work, measured, f"{target} ×", slow / fast >= target)
    recruits = np.minimum(np.arange(YEARS)[:, None], forest.plot_species.recruit_cohorts).sum()
    rate = (len(forest.cohorts.sizes) * YEARS + recruits) * DRAWS / fast
    yield Row(work, f"{rate / 1e6:.0f} million cohort-years a second")
