"""Each biomass equation in the kernel beside a NumPy twin, and the memory of its draws, on one core."""

import tracemalloc
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from benchmarks import forest_inputs
from benchmarks.measure import Row, against_twin
from benchmarks.twins import biomass as twins
from kernels.simd.lanes import Floats
from uncertainty.api.planning import make_plan
from uncertainty.examples.demo import synthetic_inventory
from uncertainty.forest.estimation.tree_groups import for_kernel, group_trees
from uncertainty.forest.inventory.reading import read_inventory
from uncertainty.forest.preparation import model_of
from uncertainty.forest.trees import TreeModel
from uncertainty.sampling.sampler import Sampler
from uncertainty.study.loading import load_study

DRAWS = 256  # what the model gives a kernel at a time
_BATCH = 1024  # the most draws that the model evaluates at once; up to here its memory grows with them
_OWN = {"ln_factor": -2.8, "dbh_exponent": 2.0, "height_exponent": 0.7, "covariance": (1e-4 * np.eye(3)).tolist()}
_FUNCTIONS = ("zell-2008", "zell-2008-volume", "de-nfi", "fabio", "burschel-1993", "ipcc-2006", "klein-schulz-2012")
_ALL = {"functions": dict.fromkeys(_FUNCTIONS, 1.0), "roots": {"ratio": 1.0, "dieter-elsasser-2002": 1.0}}
_STUDIES: dict[str, dict[str, Any]] = {
    **{name: {"functions": name} for name in _FUNCTIONS},
    "own function": {"functions": "own", "own": {"own": _OWN}},
    "a choice of two": {"functions": {"zell-2008": 1.0, "de-nfi": 1.0}},
    **{
        f"roots by {name}": {"roots": name}
        for name in ("ratio", "de-nfi", "fabio", "dieter-elsasser-2002", "ipcc-2006")
    },
}


def run(plots: int = 2400) -> Iterator[Row]:
    """Time each equation with grouped trees, as a run calls the kernel, and then with an exp for every tree."""
    tables = synthetic_inventory(plots)._asdict()
    inventory, random = read_inventory(load_study({"inventory": tables})), np.random.default_rng(1)
    for name, keys in _STUDIES.items():
        study = load_study({"inventory": tables, "biomass": keys})
        trees, estimator = TreeModel(inventory, study), model_of(inventory, study).estimator
        drawn = Sampler.for_study(trees.deviations.parameters, study).draw(0, DRAWS)
        deviations = trees.deviations.draw(drawn, random.normal(0, 0.01, (trees.curve.rows, DRAWS)))
        kernel = partial(forest_inputs.relative_totals, estimator.tree_groups, deviations, estimator.estimate.size)
        twin = partial(
            twins.GroupedTrees.of(estimator.tree_groups, estimator.estimate.size, *deviations.shape).relative_totals,
            deviations,
        )
        yield against_twin(
            f"biomass, {name}: a run's {len(estimator.tree_groups.total):,} tree groups × {DRAWS} draws",
            kernel,
            twin,
            3,
        )
        yield _tree_by_tree(name, trees, deviations)
    small, large = _working_mb(plots, 2 * _BATCH), _working_mb(10 * plots, 20 * _BATCH)
    work = "biomass, all equations as a choice: memory beside the draws, then with 10 × the trees and 10 × the draws"
    yield Row(work, f"{small:.1f} MB, {large:.1f} MB", "under 1.5 ×", large < 1.5 * small)


def _tree_by_tree(name: str, trees: TreeModel, deviations: Floats) -> Row:
    survey = trees.inventory.latest
    estimates = trees.estimate(survey, len(trees.inventory.surveys) - 1)
    values = estimates.below_ground if name.startswith("roots") else estimates.above_ground
    singly = (
        v._replace(values=v.values._replace(size_class=np.arange(len(v.values.nominal)))) for v in values.alternatives
    )
    group, totals = survey.trees["group"].to_numpy(), int(trees.present.max()) + 1
    tree_groups = group_trees(
        values._replace(alternatives=tuple(singly)), np.ones(len(group)), group, (totals, len(deviations))
    )
    kernel = partial(forest_inputs.relative_totals, for_kernel([tree_groups]), deviations, totals)
    twin = partial(twins.relative_totals, twins.batches(tree_groups), deviations, totals)
    return against_twin(f"biomass, {name}: {len(group):,} single trees × {DRAWS} draws", kernel, twin, 3)


def _working_mb(plots: int, draws: int) -> float:
    """Return the peak of NumPy's memory in MB while the model evaluates, minus the size of its results."""
    simulator = make_plan(load_study({"inventory": synthetic_inventory(plots)._asdict(), "biomass": _ALL})).simulator
    values = simulator.sampler.draw(0, draws)
    tracemalloc.start()
    results = simulator.model.evaluate(values, draws)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return (peak - sum(result.nbytes for result in results.values())) / 1e6
