"""Temporary plots, and sampling with partial replacement."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.forest.estimation.plots import estimate, half_width, plan, visits, warnings
from tests.forest.studies import draws_of
from uncertainty.errors import InputError

RANDOM = np.random.default_rng(5)
BEFORE = RANDOM.gamma(9, 12, 200)
AFTER = BEFORE + RANDOM.normal(25, 14, 200).clip(-20)
N, SHARED = 60, 15
MIXED = visits(2000, range(N), BEFORE[:N]), visits(2010, range(N - SHARED, 2 * N - SHARED), AFTER[N - SHARED :][:N])
TEMPORARY = visits(2000, range(N), BEFORE[:N]), visits(2010, range(N, 2 * N), AFTER[N : 2 * N])
T = stats.t(N - 1).ppf(0.975)


def test_temporary_plots_give_the_difference_of_the_stocks_with_the_error_of_two_samples():
    planned, (first, second) = plan(*TEMPORARY), (frame.carbon for frame in TEMPORARY)
    assert estimate(planned) == pytest.approx((second.mean() - first.mean()) / 10)
    assert estimate(planned, "inventory_period_change") == pytest.approx(second.mean() - first.mean())
    assert half_width(planned) == pytest.approx(T * np.hypot(first.sem(), second.sem()) / 10, rel=0.03)
    assert 'change_estimator = "unpaired"' in warnings(planned, "plots")
    confirmed = plan(*TEMPORARY, change_estimator="unpaired")
    assert (estimate(confirmed), warnings(confirmed, "plots")) == (estimate(planned), "")


def test_permanent_plots_under_new_names_are_paired_once_they_have_the_same_names():
    first, second = visits(2000, range(N), BEFORE[:N]), visits(2010, range(N), AFTER[:N])
    assert "give them the same names" in warnings(plan(first, second.assign(plot=second["plot"] + N)), "plots")
    assert half_width(plan(first, second)) == pytest.approx(T * stats.sem((AFTER - BEFORE)[:N]) / 10, rel=0.03)


def test_partial_replacement_is_the_weighted_mean_of_both_estimates_and_more_precise_than_either():
    planned, paired, unpaired = (plan(*MIXED, change_estimator=name) for name in ("auto", "paired", "unpaired"))
    first, second = (frame.carbon.to_numpy() for frame in MIXED)
    gain = second[:SHARED] - first[-SHARED:]
    assert estimate(paired) == pytest.approx(gain.mean() / 10)
    assert estimate(unpaired) == pytest.approx((second.mean() - first.mean()) / 10)
    both = np.cov(second[:SHARED], first[-SHARED:])[0, 1] * SHARED / N**2
    of_stocks, of_pairs = stats.sem(first) ** 2 + stats.sem(second) ** 2 - 2 * both, stats.sem(gain) ** 2
    covariance, cautious = gain.var(ddof=1) / N, of_pairs * (SHARED - 1) / stats.chi2(SHARED - 1).ppf(0.1)
    weight = (of_stocks - covariance) / (cautious + of_stocks - 2 * covariance)
    found = (estimate(planned) - estimate(unpaired)) / (estimate(paired) - estimate(unpaired))
    assert found == pytest.approx(weight, abs=0.02)
    variance = weight**2 * of_pairs + (1 - weight) ** 2 * of_stocks + 2 * weight * (1 - weight) * covariance
    assert T * variance**0.5 / 10 < half_width(planned) < 1.1 * T * variance**0.5 / 10
    assert half_width(planned) < min(half_width(paired), half_width(unpaired))
    assert half_width(planned, "inventory_stock") == pytest.approx(T * stats.sem(second), rel=0.03)
    assert "only 15 of their 60 and 60" in warnings(planned, "plots")
    confirmed = plan(*MIXED, change_estimator="combined")
    assert (estimate(confirmed), warnings(confirmed, "plots")) == (estimate(planned), "")


def test_the_pairs_alone_are_used_where_most_plots_are_paired():
    planned = plan(visits(2000, range(N), BEFORE[:N]), visits(2010, range(20, N + 20), AFTER[20 : N + 20]))
    assert estimate(planned) == pytest.approx((AFTER - BEFORE)[20:N].mean() / 10)


def test_a_single_pair_gives_way_to_the_stocks():
    first, second = TEMPORARY
    assert estimate(plan(first, second.replace({"plot": {N: 0}}))) == pytest.approx(estimate(plan(first, second)))


def test_the_stocks_are_compared_above_a_common_threshold_and_per_hectare_of_forest():
    thin = {"survey": 2010, "plot": range(N, 2 * N), "tree": 2, "species": "spruce", "dbh_cm": 8.0}
    trees = pd.DataFrame(thin).assign(biomass_kg=20.0, stems_per_ha=100.0)
    by_survey = {"2000": {"threshold_cm": 12, "forest_area_ha": 800}, "2010": {"forest_area_ha": 1000}}
    planned = plan(*TEMPORARY, trees=trees, threshold_cm=7, by_survey=by_survey)
    assert estimate(planned) == pytest.approx(1000 * estimate(plan(*TEMPORARY)))
    assert half_width(planned) == pytest.approx(1000 * half_width(plan(*TEMPORARY)), rel=0.04)
    assert "stand for 800 and 1,000 ha" in warnings(planned, "plots")


def test_plots_outside_the_forest_add_no_error_to_an_unpaired_change():
    outside = [visits(year, range(year, year + N), 0.0, forest_share=0.0) for year in (2000, 2010)]
    planned = plan(
        *(frame.assign(forest_share=1.0, area_ha=10.0) for frame in TEMPORARY),
        *(frame.assign(area_ha=10.0) for frame in outside),
    )
    assert half_width(planned) == pytest.approx(10 * N * half_width(plan(*TEMPORARY)), rel=0.05)


def test_domains_add_up_and_one_without_pairs_takes_the_difference_of_its_stocks():
    owned = [
        frame.assign(owner=np.where(abs(frame["plot"] - 52) > 30, "town", "state"), area_ha=50.0) for frame in MIXED
    ]
    planned = plan(*owned, domains=["owner"])
    first, second = (frame.carbon[frame.owner == "town"].mean() for frame in owned)
    assert estimate(planned, "inventory_change_per_ha_by_owner", owner="town") == pytest.approx((second - first) / 10)
    central = draws_of(planned)
    np.testing.assert_allclose(central.inventory_change_by_owner.sum("owner"), central.inventory_change)


def test_the_change_is_that_of_the_last_two_surveys_though_only_earlier_ones_are_paired():
    planned = plan(visits(1990, range(N), BEFORE[:N] / 2), *TEMPORARY)
    assert estimate(planned) == pytest.approx(estimate(plan(*TEMPORARY)))


def test_an_unpaired_change_of_single_plots_is_refused_and_the_stock_runs_without_the_key():
    frames = visits(2000, "a", 50.0), TEMPORARY[1]
    with pytest.raises(InputError, match=r"change_estimator: .* only one cluster.* Remove the key"):
        plan(*frames, change_estimator="unpaired")
    assert "inventory_change" not in draws_of(plan(*frames))
