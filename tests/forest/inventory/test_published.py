"""Whole studies on national inventories, drafted from their own files, against the figures known for them."""

import numpy as np
import pytest

import uncertainty
from uncertainty.api.planning import make_plan
from uncertainty.study.loading import load_study

ACRE_HA, SHORT_TON_T, SQUARE_FOOT_M2 = 0.40468564, 0.90718474, 0.09290304
SAMPLING_ONLY = '[run]\nsources = ["sampling"]\n[projection]\nyears = 5\n'


def drafted(folder, data):
    study = uncertainty.init(folder, from_files=[data])
    study.write_text(study.read_text(encoding="utf-8") + SAMPLING_ONLY, encoding="utf-8")
    return study


def central_and_draws(**study):
    """With sampling error only. A standard deviation of these draws has an error of its own of 0.5 %."""
    simulator, count = make_plan(load_study(study | {"run": {"sources": ["sampling"]}})).simulator, 20_000
    return simulator.evaluate(simulator.sampler.central(), 1), simulator.evaluate(
        simulator.sampler.draw(0, count), count
    )


def assert_projection_continues(result):
    summary = result.summary.sel(statistic=["central", "sd"])
    projected = summary["stock"].sel(scenario="baseline", pool="above_ground").transpose("year", ...).to_numpy()
    surveyed = summary["inventory_stock"].sel(inventory_pool="above_ground").isel(survey=-1).to_numpy()
    np.testing.assert_allclose(projected[0], surveyed, rtol=1e-6)
    assert 0 < projected[5, 0] / projected[0, 0] - 1 < 0.2  # both forests gained 1 to 3 % a year before


@pytest.mark.parametrize(
    ("year", "published"),  # rFIA: trees, ft² and short tons of carbon per acre, each with its error in %
    [
        (2013, [(467, 6.64), (119, 3.09), (34.6, 4.00)]),
        (2014, [(466, 6.73), (120, 3.09), (35.1, 4.01)]),
        (2015, [(444, 6.40), (121, 3.06), (35.8, 3.98)]),
        (2016, [(450, 6.46), (123, 2.94), (36.6, 3.82)]),
        (2017, [(441, 6.66), (123, 3.01), (36.8, 3.89)]),
        (2018, [(427, 6.63), (122, 3.06), (36.6, 3.90)]),
    ],
)
def test_rhode_island_gives_the_published_estimates_and_errors(reference_data, year, published):
    inventory = {"layout": "fiadb", "folder": reference_data / "fia-rhode-island", "evalid": f"44{year % 100}01"}
    central, draws = central_and_draws(inventory=inventory, biomass={"functions": "supplied"})
    outputs = [("stems", -1, 1), ("basal_area", -1, SQUARE_FOOT_M2), ("stock", (-1, 0), SHORT_TON_T)]
    for (name, cell, unit), (estimate, error_pct) in zip(outputs, published, strict=True):
        value, drawn = (results[f"inventory_{name}_per_ha"][cell] * ACRE_HA / unit for results in (central, draws))
        assert float(f"{value[0]:.3g}") == estimate
        assert 100 * drawn.std() / value[0] == pytest.approx(error_pct, rel=0.025)


def test_rhode_island_runs_through_to_a_projection(reference_data, run, tmp_path):
    result = run(drafted(tmp_path, reference_data / "fia-rhode-island"), draws=64)
    carbon = result.summary["inventory_stock_per_ha"].sel(survey="2018", inventory_pool="above_ground")
    assert carbon.sel(statistic="central").to_numpy() * ACRE_HA / SHORT_TON_T == pytest.approx(36.59, abs=0.005)
    assert_projection_continues(result)


def test_madrid_gives_its_known_estimates_and_errors(reference_data):
    central, draws = central_and_draws(inventory={"layout": "ifn", "folder": reference_data / "ifn-madrid"})
    for name, estimates, errors in (
        ("inventory_stems", [303.25, 340.14], [11.99, 11.62]),
        ("inventory_basal_area", [7.74, 9.61], [0.26, 0.29]),
        ("inventory_stems_period_change", 36.88, 6.60),
        ("inventory_basal_area_period_change", 1.88, 0.10),
    ):
        np.testing.assert_allclose(central[name][..., 0], estimates, atol=0.005)
        np.testing.assert_allclose(draws[name].std(axis=-1), errors, rtol=0.025, atol=0.005)


def test_madrid_runs_through_to_a_projection(reference_data, run, tmp_path):
    assert_projection_continues(run(drafted(tmp_path, reference_data / "ifn-madrid"), draws=64))
