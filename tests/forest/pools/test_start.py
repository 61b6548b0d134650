"""The spin-up of dead wood, soil and wood products, the collection of dead wood, and the fit to measured stocks."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm

from kernels.simd.lanes import WIDTH
from tests.forest.studies import draws_of, given_forest, one_survey, plan_of, study_of, synthetic
from uncertainty.forest.pools.yearly_step import spin_up
from uncertainty.study.loading import load_study

POOLS = ["dead_wood", "soil", "products"]
TRANSITIONS = str(Path(__file__).with_name("synthetic_transitions.csv"))
SPRUCE_RATE = 0.0525  # Böttcher et al. 2018
NOT_REACHED = "given dead-wood stock beyond the reach of the fit"


def sinks(drawn, year=2002):
    """The first scenario's uptake in t C/ha/yr."""
    return -12 / 44 * drawn.net_emission.isel(scenario=0).sel(year=year) / drawn.get("area", 1.0)


def spruces(stems=(200.0, 300.0), removal=0.02, projection=None, **keys):
    """Spruces of one size on temporary plots, with so many stems in surveys that lie ten years apart up to 2020."""
    surveys = []
    for year, count in zip(range(2030 - 10 * len(stems), 2030, 10), stems, strict=True):
        plots, trees = one_survey(species="spruce", dbh_cm=30, stems_per_ha=count)
        surveys.append([frame.assign(survey=year, plot=frame["plot"] + 10 * year) for frame in (plots, trees)])
        surveys[-1][0]["year"] = year
    rates = pd.DataFrame([{"species_group": "all", "dbh_cm": 0, "growth": 0, "removal": removal, "mortality": 0.01}])
    tables = [pd.concat(frames, ignore_index=True) for frames in zip(*surveys, strict=True)]
    keys["dead_wood"] = {"model": "fabio", **keys.get("dead_wood", {})}
    return plan_of(tables, projection={"years": 3, "transitions": rates, **(projection or {})}, **keys)


def opening(plan, pool, draws=0):
    return draws_of(plan, draws).stock.isel(scenario=0, year=0).sel(pool=pool).values


def first_order_level(levels, rate):
    """The stock after these yearly inflows, from the steady state of the first, over the steady state of 1."""
    ages = np.arange(len(levels))[::-1]
    return levels[0] * np.exp(-rate * len(levels)) - np.expm1(-rate) * levels @ np.exp(-rate * ages)


@pytest.fixture(scope="module")
def steady():
    return draws_of(spruces(projection={"pool_start": "steady-state"}))


def test_the_spin_up_equals_the_matrix_exponential():
    rates, entry, levels = np.array([[-0.5, 0.0], [0.1, -0.02]]), np.array([[0.8], [0.2]]), [0.5, 0.6, 0.9, 0.7]
    unit = np.linalg.solve(-rates, entry[:, 0])
    expected = unit * levels[0]
    for level in levels[1:]:
        expected = unit * level + expm(rates) @ (expected - unit * level)
    lanes = np.ones(WIDTH)
    found = spin_up(rates[..., None] * lanes, entry, np.array([levels])[..., None] * lanes)
    np.testing.assert_allclose(found[:, 0], expected, rtol=1e-12)


@pytest.mark.parametrize("stems", [(200.0, 300.0), (450.0, 300.0), (250.0, 150.0, 300.0), (300.0, 300.0), (300.0,)])
def test_dead_wood_follows_the_living_carbon_of_the_past(stems, steady):
    if len(stems) == 1:  # traced back for 20 years with the yearly loss of 1 − 0.98 · 0.99
        levels = 1 + (1 - 0.98 * 0.99) * np.arange(20, 0, -1)
    else:
        levels = np.interp(np.arange(10 * len(stems) - 10), 10 * np.arange(len(stems)), stems) / 300
    expected = 0.6 * first_order_level(levels, SPRUCE_RATE) * steady.stock.sel(pool="dead_wood")[0, 0]
    assert opening(spruces(stems), "dead_wood") == pytest.approx(float(expected), rel=1e-9)


def test_the_start_has_the_spread_of_its_two_errors(steady):
    """The stock is a · e · (1 − t / 3) + b − c · t, with independent e (CV 0.2) and t (CV 0.3) of mean 1."""
    ages = np.arange(10)[::-1]
    a, weights = np.exp(-10 * SPRUCE_RATE), -np.expm1(-SPRUCE_RATE) * np.exp(-SPRUCE_RATE * ages)
    c = weights @ (ages + 1) / 30
    variance = (a * 0.2) ** 2 * (4 / 9 + 0.1**2) + ((a / 3 + c) * 0.3) ** 2
    plan = spruces(run={"sources": ["initial_stocks"]}, projection={"years": 0, "pools": ["dead_wood"]})
    found = opening(plan, "dead_wood", 2048) / (0.6 * float(steady.stock.sel(pool="dead_wood")[0, 0]))
    assert found.std() == pytest.approx(np.sqrt(variance), rel=0.05)


@pytest.mark.parametrize("decay", ["exponential", "gamma", "linear"])
def test_the_spin_up_of_products_equals_a_projection_through_the_same_harvests(decay):
    """Stems that fall by 0.98 · 0.99 a year are surveyed in 2019 and 2020, and projected from either survey."""
    products = {"decay": decay, "cascade": {"sawnwood": {"panels": 0.3}, "paper": {"paper": 0.6}}}
    rates = pd.DataFrame([{"species_group": "all", "dbh_cm": 0, "growth": 0, "removal": 0.02, "mortality": 0.01}])
    visits = []
    for number, year in enumerate(range(2016, 2021)):
        plots, trees = one_survey(species="spruce", dbh_cm=30, stems_per_ha=300 * (0.98 * 0.99) ** number)
        visits.append([f.assign(survey=year, plot=f["plot"] + 10 * year) for f in (plots.assign(year=year), trees)])

    def stock(visits, **keys):
        tables = [pd.concat(frames, ignore_index=True) for frames in zip(*visits, strict=True)]
        plan = plan_of(tables, projection={"years": 8, "transitions": rates, **keys}, products=products)
        return draws_of(plan).stock.sel(pool=POOLS[1:], year=range(2020, 2025))

    np.testing.assert_allclose(stock(visits), stock(visits[:1], pool_start="steady-state"), rtol=1e-9)


@pytest.mark.parametrize("surveys", [["2002"], ["1987", "2002"]])
def test_the_first_year_shows_the_sink_of_a_projection_that_began_a_survey_earlier(surveys):
    def sink(surveys, **keys):
        projection = {"years": 15, "transitions": TRANSITIONS, **keys}
        plan = plan_of(
            synthetic(200), inventory={"surveys": surveys}, projection=projection, dead_wood={"collection": True}
        )
        return sinks(draws_of(plan, 128)).sel(pool=POOLS)

    expected, found = sink(["1987"], pool_start="steady-state").median("draw"), sink(surveys)
    assert (found.quantile(0.1, "draw") < expected).all() and (expected < found.quantile(0.9, "draw")).all()
    np.testing.assert_allclose(np.log(found.median("draw") / expected), 0, atol=np.log(2))


@pytest.mark.parametrize("growth", ["matrix", "single-tree"])
def test_a_growing_forest_opens_with_sinks_and_one_past_for_all_scenarios(growth):
    scenarios = {
        "baseline": {},
        "none": {"harvest_factor": 0},
        "other": {"products": {"half_life_factor": 2.0}, "parameters": {"dead_wood_left_share": 0.2}},
    }
    plan = plan_of(
        synthetic(100), projection={"years": 4, "growth": growth}, scenarios=scenarios, products={"decay": "gamma"}
    )
    drawn = draws_of(plan, 32)
    first = drawn.stock.sel(year=2002, pool=POOLS)
    np.testing.assert_allclose(first, first[[0, 0, 0]], rtol=1e-12)
    assert drawn.balance_error.max() < 1e-12
    gained = draws_of(plan).stock.sel(scenario="baseline", pool=POOLS).diff("year").sum("year")
    assert (gained > 0).all()


def test_a_stated_steady_state_of_products_is_kept_and_recorded(steady):
    stated = {"products": {"initial_stock": "steady-state"}}
    expected = float(steady.stock.sel(pool="products")[0, 0])
    assert opening(spruces(**stated), "products") == pytest.approx(expected, rel=1e-12)
    assert opening(spruces(products={}), "products") < 0.9 * expected
    first, second = (
        load_study(study_of(one_survey(dbh_cm=30), projection={}, **k)) for k in (stated, {"products": {}})
    )
    assert first.resolved()["products"] != second.resolved()["products"]


def test_a_young_stand_keeps_a_floor_under_its_past_and_is_counted(steady):
    drawn = draws_of(spruces((3.0, 300.0)))
    assert drawn.truncated.sel(limit="pools' inflow before the spin-up raised to its floor")
    assert drawn.stock.sel(pool="soil")[0, 0] > 0.25 * steady.stock.sel(pool="soil")[0, 0]


def test_the_share_that_stays_is_drawn(steady):
    plan = spruces((300.0, 300.0), run={"sources": ["dead_wood_collection"]}, projection={"pools": ["dead_wood"]})
    share = opening(plan, "dead_wood", 1024) / float(steady.stock.sel(pool="dead_wood")[0, 0])
    np.testing.assert_allclose([share.mean(), share.std()], [0.6, 0.55 * 0.4], rtol=0.05)


def test_no_dead_wood_is_collected_where_nothing_is_felled():
    def stock(collection, **keys):
        return draws_of(spruces(dead_wood={"collection": collection}, **keys)).stock.sel(pool="dead_wood")

    np.testing.assert_allclose(stock(True, removal=0.0), stock(False, removal=0.0), rtol=1e-12)
    scenarios = {"none": {"harvest_factor": 0}, "reserve": {"set_aside": 1.0}, "half": {"harvest_factor": 0.5}}
    arrived = [
        own[:, 1] - np.exp(-SPRUCE_RATE) * own[:, 0] for own in (stock(c, scenarios=scenarios) for c in (True, False))
    ]
    np.testing.assert_allclose(arrived[0] / arrived[1], [1, 1, 1 - 0.4 * 0.5], rtol=1e-9)


def test_the_default_band_holds_a_measured_stock_and_that_stock_builds_up_no_sink():
    """Klein & Schulz (2012) measured 2.0 t C/ha from 20 cm and 2.1 t C/ha below."""
    default, measured = (
        draws_of(plan_of(synthetic(200), projection={"years": 1, "pools": ["dead_wood"]}, dead_wood=keys), 256)
        for keys in ({}, {"initial_t_c_per_ha": 4.1})
    )
    low, high = (default.stock.sel(pool="dead_wood")[0, 0] / default.area).quantile([0.1, 0.9])
    assert low < 4.1 < high
    low, middle, high = sinks(measured).sel(pool="dead_wood").quantile([0.025, 0.5, 0.975])
    assert low < 0 < high and abs(middle) < 0.05


@pytest.mark.parametrize(
    ("pool", "ratio"), [("dead_wood", 0.05), ("dead_wood", 0.3), ("dead_wood", 3), ("soil", 0.8), ("soil", 1.8)]
)
def test_a_measured_stock_of_an_unchanged_forest_is_no_sink_or_source(pool, ratio, steady):
    stock = ratio * float(steady.stock.sel(pool=pool)[0, 0])
    fitted, drifting = (
        draws_of(spruces((300.0, 300.0), **{pool: {"initial_t_c_per_ha": stock, "fit_to_stock": fit}}))
        for fit in (None, False)
    )
    assert fitted.stock.sel(pool=pool)[0, 0] == pytest.approx(stock, rel=1e-12)
    assert abs(sinks(fitted, 2020).sel(pool=pool)) < 1e-10 < 1e-3 < abs(sinks(drifting, 2020).sel(pool=pool))
    assert fitted.balance_error < 1e-12 and not fitted.truncated.any()


def test_a_stock_beyond_the_fit_is_counted_and_stated_values_are_not_fitted(steady):
    full = float(steady.stock.sel(pool="dead_wood")[0, 0])
    assert draws_of(spruces(dead_wood={"initial_t_c_per_ha": 10 * full})).truncated.sel(limit=NOT_REACHED)
    stated = {"dead_wood_left_share": 0.9, "decay_rate.fabio.spruce": SPRUCE_RATE}
    drawn = draws_of(spruces(dead_wood={"initial_t_c_per_ha": 1.0}, parameters=stated))
    expected = 0.9 * full + (1 - 0.9 * full) * np.exp(-SPRUCE_RATE)
    assert drawn.stock.sel(pool="dead_wood")[0, 1] == pytest.approx(expected, rel=1e-9)


def test_an_empty_start_is_not_fitted(steady):
    drawn = draws_of(spruces(dead_wood={"initial_t_c_per_ha": 0}))
    expected = -0.6 * np.expm1(-SPRUCE_RATE) * float(steady.stock.sel(pool="dead_wood")[0, 0])
    assert drawn.stock.sel(pool="dead_wood")[0, 1] == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("pools", "keys", "fact", "unstated"),
    [
        (POOLS, {}, "8.5 °C (default)", "mean_temperature_c, temperature_amplitude_c, precipitation_mm"),
        (
            POOLS,
            {"climate": {"mean_temperature_c": 10.3, "temperature_amplitude_c": 12}},
            "10.3 °C,",
            "precipitation_mm",
        ),
        (["dead_wood"], {"climate": {"july_temperature_c": 21}}, "July temperature 21.0 °C", None),
        (
            ["soil"],
            {"climate": {"degree_days": 3000}, "soil": {"model": "yasso05"}},
            "3,000 degree",
            "summer_drought_mm",
        ),
        (
            POOLS,
            {
                "climate": {
                    "table": pd.DataFrame({"mean_temperature_c": [10.3], "precipitation_mm": [1250]}),
                    "temperature_amplitude_c": 9,
                }
            },
            "1,250 mm",
            None,
        ),
    ],
)
def test_the_climate_is_stated_and_each_default_that_a_model_reads_is_warned_of(pools, keys, fact, unstated):
    info = given_forest({"baseline": {}}, years=1, pools=pools, **keys).info
    assert fact in info.facts["Climate"] and fact in " ".join(info.methods)
    warnings = [f.message.split(" State ")[1] for f in info.findings if "default climate" in f.message]
    assert warnings == ([f"{unstated} under [climate]."] if unstated else [])


def test_constant_decay_rates_need_no_climate():
    info = given_forest({"baseline": {}}, years=1, pools=["dead_wood"], dead_wood={"model": "fabio"}).info
    assert "Climate" not in info.facts and not [f for f in info.findings if "climate" in f.message]


@pytest.mark.parametrize(
    ("share", "years", "collection", "warned"),
    [(0.3, 11, True, True), (0.3, 10, True, False), (1.0, 11, True, False), (0.3, 11, False, False)],
)
def test_a_partial_reserve_is_warned_of_where_dead_wood_is_collected(share, years, collection, warned):
    keys = {"projection": {"years": years, "pools": ["dead_wood"]}, "dead_wood": {"collection": collection}}
    plan = plan_of(synthetic(200), scenarios={"reserve": {"set_aside": share}}, **keys)
    assert any("dead_wood.collection = false" in finding.message for finding in plan.info.findings) == warned
