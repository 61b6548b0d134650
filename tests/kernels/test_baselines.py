import numpy as np
import pytest

from benchmarks import single_tree_inputs as ours
from benchmarks.beside_numpy import largest_gap
from benchmarks.twins import batched_single_tree
from kernels.simd.lanes import WIDTH
from uncertainty.examples.demo import synthetic_inventory
from uncertainty.summary.intervals import STATISTICS


def test_single_trees_equal_their_batched_twin(monkeypatch):
    study = {"inventory": synthetic_inventory(12)._asdict(), "projection": {"growth": "single-tree", "years": 1}}
    forest = ours.forest_of(ours.prepared_growth(study), WIDTH, 0.1)
    by_kernel = ours.by_kernel(forest, 15)
    monkeypatch.setattr(ours, "grow_plots", batched_single_tree.grow_plots)
    assert 0 < ours.largest_gap(by_kernel, ours.by_kernel(forest, 15)) < 1e-4


def test_the_race_notices_another_edge_a_nan_and_a_missing_output():
    table = np.full((2, len(STATISTICS)), 10.0)
    other = table.copy()
    other[1, STATISTICS.index("upper")] = 9.0
    assert largest_gap({"a": other}, {"a": table}) == pytest.approx(0.1)
    assert np.isnan(largest_gap({"a": table, "b": table * np.nan}, {"a": table, "b": table}))
    with pytest.raises(AssertionError, match="only one side has b"):
        largest_gap({"a": table}, {"a": table, "b": table})
