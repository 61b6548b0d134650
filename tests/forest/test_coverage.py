import numpy as np
from scipy import stats

from benchmarks.cases.forest import design_coverage
from benchmarks.cases.forest.coverage import one_inventory

PROJECTED, SURVEYED, FEWEST_COVERED = 12, 130, 117


def test_the_intervals_of_stock_and_change_hold_the_truth():
    """Fewer than 117 of 130 hold it with a probability of 93.5 % at a true coverage of 85 %, and of 0.6 % at 95 %."""
    design = design_coverage.Design(clusters=40, permanent=40)
    edges = np.concatenate([design_coverage.one_inventory(design, seed) for seed in range(SURVEYED)], axis=-1)
    lower, median, upper = edges
    assert (((lower <= 0) & (upper >= 0)).sum(axis=-1) >= FEWEST_COVERED).all()
    stated_sd = (upper - lower).mean(axis=-1) / (2 * stats.t(117).ppf(0.975))
    np.testing.assert_allclose(stated_sd, median.std(axis=-1, ddof=1), rtol=0.2)


def test_intervals_from_tree_lists_hold_the_truth_of_the_surveys_and_of_the_projection():
    lower, median, upper = np.array([one_inventory(3000, 100, seed) for seed in range(PROJECTED)]).swapaxes(0, 1)
    assert (((lower <= 0) & (upper >= 0)).sum(axis=0) >= stats.binom(PROJECTED, 0.95).ppf(0.005)).all()
    stated_sd = (upper - lower).mean(axis=0) / (2 * stats.t(22).ppf(0.975))
    assert (stated_sd < 2 * median.std(axis=0, ddof=1)).all()
