"""Stock and change against textbook estimators, computed here from the tables."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.forest.studies import draws_of, plan_of, synthetic
from uncertainty.forest.estimation.design import DesignTotals, PlotValues, degrees_of_freedom
from uncertainty.forest.species import group_number, mean_height_m

SAMPLING = {"run": {"sources": ["sampling"]}, "biomass": {"functions": "supplied"}}
DRAWS = 16_384


def with_mass(plots):
    plots, trees = synthetic(plots)
    return plots.copy(), trees.assign(biomass_kg=0.12 * trees.dbh_cm**2.4)


def by_plot(plots, trees):
    carbon = (trees.biomass_kg * trees.stems_per_ha / 2000).groupby([trees["plot"], trees.survey]).sum().unstack()
    return plots[plots.survey == 2002].set_index("plot").join(carbon).fillna(0)


def total_and_half_width(frame, values):
    clusters = (values * frame.area_ha).groupby([frame.stratum, frame.cluster]).sum().groupby("stratum")
    freedom = frame.cluster.nunique() - frame.stratum.nunique()
    return clusters.sum().sum(), stats.t(freedom).ppf(0.975) * np.sqrt((clusters.var() * clusters.size()).sum())


def half_width(draws):
    return np.diff(np.quantile(draws, [0.025, 0.975]))[0] / 2


@pytest.mark.parametrize("plots", [48, 400])
def test_stock_and_paired_change_have_the_t_interval_of_a_stratified_cluster_sample(plots):
    tables = with_mass(plots)
    tables[0].loc[tables[0].survey == 2002, "year"] += np.arange(plots) % 5 - 2
    frame, plan = by_plot(*tables), plan_of(tables, **SAMPLING)
    central, drawn = draws_of(plan), draws_of(plan, DRAWS)
    change = frame[2002] - frame[1987]
    for name, index, values in [
        ("inventory_stock", (1, 0), frame[2002]),
        ("inventory_change", 0, change / (frame.year - 1987)),
        ("inventory_period_change", 0, change),
    ]:
        total, expected = total_and_half_width(frame, values)
        assert central[name][index] == pytest.approx(total, rel=1e-9)
        assert half_width(drawn[name][index]) == pytest.approx(expected, rel=0.03)


def test_domains_add_up_in_every_draw():
    names = ["owner", "stratum", "species_group", "dbh_class"]
    biomass = {"functions": "supplied", "roots": 0.2}  # with a proxy's error, they add up only to second order
    drawn = draws_of(plan_of(with_mass(400), inventory={"domains": names}, biomass=biomass), 256)
    for name in names:
        np.testing.assert_allclose(
            drawn[f"inventory_change_by_{name}"].sum(name), drawn.inventory_change, rtol=1e-3, atol=2e3
        )
    np.testing.assert_allclose(drawn.inventory_stock_by_stratum.sum("stratum"), drawn.inventory_stock, rtol=1e-3)


def test_a_domain_per_hectare_has_the_error_of_the_ratio_estimator():
    tables = with_mass(400)
    frame, plan = by_plot(*tables), plan_of(tables, inventory={"domains": ["owner"]}, **SAMPLING)
    inside = frame.owner == "state"
    ratio = np.average(frame[2002][inside], weights=frame.area_ha[inside])
    expected = total_and_half_width(frame, (frame[2002] - ratio) * inside)[1] / frame.area_ha[inside].sum()
    own = frame.cluster[inside].nunique()  # the domain's own clusters give its degrees of freedom
    expected *= np.sqrt(own / (own - 1)) * stats.t(own - 1).ppf(0.975) / stats.t(100 - 3).ppf(0.975)
    cell = {"survey": "2002", "owner": "state", "tree_pool": "above_ground"}
    assert draws_of(plan).inventory_stock_per_ha_by_owner.sel(cell) == pytest.approx(ratio)
    assert half_width(draws_of(plan, DRAWS).inventory_stock_per_ha_by_owner.sel(cell)) == pytest.approx(
        expected, rel=0.03
    )


def test_the_area_error_moves_totals_but_not_values_per_hectare():
    drawn = draws_of(plan_of(synthetic(100), run={"sources": ["area"]}), 4096).isel(survey=1, inventory_pool=2)
    assert drawn.inventory_stock.std() / drawn.inventory_stock.mean() == pytest.approx(0.01, rel=0.03)
    np.testing.assert_allclose(drawn.inventory_stock / drawn.area, drawn.inventory_stock_per_ha[0])


def test_without_areas_results_are_per_hectare():
    plots, trees = with_mass(48)
    plan = plan_of((plots.drop(columns="area_ha"), trees), **SAMPLING)
    assert draws_of(plan).inventory_stock[1, 0] == pytest.approx(by_plot(plots, trees)[2002].mean())
    assert plan.simulator.model.outputs[0].unit == "t C/ha"


def test_filled_heights_are_unbiased_and_their_error_is_that_seen_over_repeated_samples():
    random, count = np.random.default_rng(3), 150
    plot, dbh_cm = np.repeat(np.arange(count), 6), random.uniform(12, 60, count * 6)
    plots = pd.DataFrame({"plot": range(count), "survey": 1, "year": 2020})
    trees = pd.DataFrame({"plot": plot, "survey": 1, "tree": range(len(plot)), "species": "spruce", "dbh_cm": dbh_cm})
    curve = 0.8 * mean_height_m(np.array(group_number("spruce")), dbh_cm) * (dbh_cm / 30) ** 0.1

    def plan(heights):
        return plan_of((plots, trees.assign(stems_per_ha=50.0, height_m=heights)))

    def sample():
        noise = 1 + random.normal(0, 0.1, count)[plot] + random.normal(0, 0.05, len(plot))
        return plan(np.where(plot % 8 == 0, curve * noise, np.nan))

    truth = float(draws_of(plan(curve)).inventory_stock[0, 0])
    samples = [sample() for _ in range(20)]
    estimates = np.array([each.central["inventory_stock"][0, 0] for each in samples])
    assert estimates.mean() == pytest.approx(truth, abs=3 * estimates.std() / 20**0.5)
    # 19 plots with a height error of 10 % and six trees with 5 % each, on a mass that goes with h^0.638
    expected = 0.638 * np.sqrt(0.1**2 + 0.05**2 / 4) / 19**0.5 * 7 / 8
    assert estimates.std() / truth == pytest.approx(expected, rel=0.35)
    heights_only = []
    for simulator in (each.simulator for each in samples[:8]):
        values = simulator.sampler.central(1024) | {"height_curve": simulator.sampler.draw(0, 1024)["height_curve"]}
        heights_only.append(simulator.evaluate(values, 1024)["inventory_stock"][0, 0].std() / truth)
    assert np.mean(heights_only) == pytest.approx(expected, rel=0.25)


def test_a_large_stratum_of_one_cluster_is_compared_with_the_others_and_has_few_degrees_of_freedom():
    plots = pd.DataFrame({"area_ha": [90.0] + [1.0] * 10, "cluster": range(11), "stratum": [0] + [1] * 10})
    plots = plots.assign(variance_factor=1.0, forest_share=1.0)
    values = PlotValues(np.arange(11), np.zeros(11, dtype=int), np.array([5.0] + [3.0] * 10), 1)
    assert DesignTotals(plots, values, 11).scores()[:, 0] == pytest.approx([90 * (5 - 3)] + [0] * 10)
    assert degrees_of_freedom(plots) == 1


def test_a_plot_that_lost_part_of_its_forest_is_left_out_of_the_change():
    plots, trees = with_mass(48)
    shrunk = plots.assign(forest_share=np.where((plots["plot"] == 1) & (plots.survey == 2002), 0.5, 1.0))
    plan = plan_of((shrunk, trees), **SAMPLING)
    without = plan_of(
        (plots.query("plot > 1 or survey == 2002"), trees.query("plot > 1 or survey == 2002 and status == 'live'")),
        **SAMPLING,
    )
    np.testing.assert_allclose(plan.central["inventory_change"], without.central["inventory_change"])
    assert any("lost some of their forest" in finding.message for finding in plan.info.findings)
