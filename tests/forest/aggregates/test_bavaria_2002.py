"""The example against the figures of Klein & Schulz (2012)."""

import io
import tomllib
from importlib import resources

import numpy as np
import pandas as pd
import pytest

import uncertainty
from tests.forest.studies import draws_of
from uncertainty.api.planning import make_plan
from uncertainty.examples import bavaria_2002
from uncertainty.examples.catalogue import write_example
from uncertainty.study.loading import load_study

TABLES = {name.removesuffix(".csv"): pd.read_csv(io.StringIO(text)) for name, text in bavaria_2002.files().items()}
DRAWS, AREA_HA = 40_000, 2_430_385


def bavaria(**tables):
    study, tables = (
        tomllib.loads(resources.files(bavaria_2002).joinpath("study.toml").read_text("utf-8")),
        TABLES | tables,
    )
    study["aggregates"]["table"] = tables["trees"]
    study["regeneration"]["stems"] = tables["regeneration"]
    study["dead_wood"]["stocks"], study["soil"]["stocks"] = tables["dead_wood"], tables["soil"]
    return make_plan(load_study(study))


def megatonnes(plan, pool, draws=0):
    return draws_of(plan, draws).inventory_stock.sel(survey="2002", inventory_pool=pool).values / 1e6


def error_pct(drawn):
    return 100 * drawn.std() / drawn.mean()


@pytest.fixture(scope="module")
def drawn():
    return draws_of(bavaria(), DRAWS).sel(survey="2002")


def test_the_example_runs_to_the_published_stocks(tmp_path, run):
    result = run(write_example("bavaria-2002", tmp_path), draws=64)
    stocks = result["summary"].inventory_stock.sel(survey="2002", statistic="central") / 1e6
    np.testing.assert_allclose(stocks, [264.8, 60.0, 324.8, 5.5, 4.9, 342.4, 677.6], atol=0.05)
    assert stocks.sel(inventory_pool="dead_wood") == pytest.approx(4.873)
    assert stocks.sel(inventory_pool="soil") == pytest.approx(342.39, abs=0.005)
    uncertainty.report(result, tmp_path / "page.html")
    assert "At the survey 2002, the living trees held" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_independent_errors_give_the_published_budget(drawn):
    stock = drawn.inventory_stock
    assert stock.sel(inventory_pool="living").mean() == pytest.approx(324.8e6, rel=0.002)
    assert error_pct(stock.sel(inventory_pool="living")) == pytest.approx(9.05, abs=0.15)
    spruce = drawn.inventory_stock_by_species_group.sel(species_group="spruce", tree_pool="living")
    assert error_pct(spruce) == pytest.approx(16.07, abs=0.2)
    assert stock.sel(inventory_pool="dead_wood").std() == pytest.approx(0.258e6, abs=0.007e6)
    assert error_pct(stock.sel(inventory_pool="total")) == pytest.approx(4.8, abs=0.1)


@pytest.mark.parametrize(("density", "expected"), [("species", 11.1), ("all", 19.6)])
def test_shared_errors_widen_the_band(density, expected):
    trees = {"table": TABLES["trees"], "year": 2002, "shared_by": {"wood_density": density}}
    plan = make_plan(load_study({"aggregates": trees}))
    assert error_pct(megatonnes(plan, "living", DRAWS)) == pytest.approx(expected, abs=0.2)


def test_soil_has_the_error_of_a_simple_sample_unless_its_areas_are_known(drawn):
    per_ha = drawn.inventory_stock_per_ha.sel(inventory_pool="soil")
    assert per_ha.std() * 371**0.5 == pytest.approx(107.2, rel=0.015)
    known = TABLES["soil"].assign(area_ha=TABLES["soil"]["profiles"] * AREA_HA / 371)
    assert error_pct(megatonnes(bavaria(soil=known), "soil", 8192)) == pytest.approx(2.4, abs=0.08)


def test_the_forest_floor_adds_up_as_published():
    floor = [58.43, 10.08, 3.94, 9.74, 0.90, 26.74, 13.35, 12.17, 12.26, 0.84, 12.76]  # Tables 24 and 25
    plan = bavaria(soil=TABLES["soil"].assign(stock_t_c_per_ha=floor))
    assert megatonnes(plan, "soil") == pytest.approx(30.28, abs=0.005)


@pytest.mark.parametrize(
    ("size", "plant", "published", "tolerance"),
    [
        ("small", {"height_m": 0.5}, 0.085, 0.001),
        ("small", {}, 0.356, 0.001),
        ("small", {"height_m": 1.3}, 0.820, 0.001),
        ("tall", {}, 5.175, 0.01),
        ("tall", {"dbh_cm": 7, "height_m": [7.4, 6.6, 6.6, 9.0, 6.6, 9.6, 8.4, 9.2, 8.9]}, 24.22, 0.3),
    ],
)
def test_regeneration_is_that_of_table_14(size, plant, published, tolerance):
    plants = TABLES["regeneration"][TABLES["regeneration"]["size"] == size].assign(**plant)
    assert megatonnes(bavaria(regeneration=plants), "regeneration") == pytest.approx(published, abs=tolerance)


def test_the_densities_turn_the_published_carbon_of_dead_wood_into_its_published_volume():
    volume_m3 = 0.0
    for cell in TABLES["dead_wood"].itertuples():
        cubic_metre = pd.DataFrame(
            {"species": [cell.species], "decay_class": cell.decay_class, "volume_m3": 1, "se": 0}
        )
        study = {"aggregates": {"table": TABLES["trees"][:1], "year": 2002, "forest_area_ha": 1}}
        plan = make_plan(load_study(study | {"dead_wood": {"stocks": cubic_metre}}))
        volume_m3 += cell.stock_t_c / plan.central["inventory_stock"][0, 3]
    assert volume_m3 / AREA_HA == pytest.approx(13, abs=0.15)
