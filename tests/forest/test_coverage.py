import numpy as np
from scipy import stats

from benchmarks.cases.forest.coverage import one_inventory

INVENTORIES = 40


def test_intervals_hold_the_truth_and_are_no_wider_than_the_scatter_of_the_estimates():
    lower, median, upper = np.array([one_inventory(3000, 100, seed) for seed in range(INVENTORIES)]).swapaxes(0, 1)
    covered = ((lower <= 0) & (upper >= 0)).sum(axis=0)
    assert (covered >= stats.binom(INVENTORIES, 0.95).ppf(0.005)).all()
    stated_sd = (upper - lower).mean(axis=0) / (2 * stats.t(22).ppf(0.975))
    np.testing.assert_allclose(stated_sd, median.std(axis=0, ddof=1), rtol=0.3)
