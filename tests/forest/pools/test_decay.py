from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from kernels.pools.linear_pools import step_pools
from kernels.simd.lanes import WIDTH, padded
from uncertainty.coefficients import coefficient_table
from uncertainty.errors import InputError
from uncertainty.forest.diameter_classes import DiameterClasses
from uncertainty.forest.pools import yasso, yasso05
from uncertainty.forest.pools.climate import MONTHS, Climate, ClimatePeriod, ClimateZone
from uncertainty.forest.pools.dead_wood import DeadWood
from uncertainty.forest.pools.soil import Soil
from uncertainty.forest.pools.yearly_step import PoolInflow, steady_state
from uncertainty.forest.species import group_number
from uncertainty.sampling.overrides import with_overrides
from uncertainty.sampling.sampler import Sampler
from uncertainty.study.loading import load_study
from uncertainty.study.pools import ClimateSection

POINT = coefficient_table("yasso_parameters")["yasso15"].to_numpy()[:, None]
R1_INPUT = np.array([0.965, 0.263, 0.132, 0.64, 0])[:, None]


def study_of(**keys):
    return load_study({"inventory": {"trees": "t.csv", "plots": "p.csv"}, "projection": {}, **keys})


def r1(parameters):
    rates = yasso.rate_matrix(parameters, yasso.seasonal_temperatures(8.5, 9), 800, 0)
    return steady_state(rates, R1_INPUT * np.ones(parameters.shape[-1]))


def zones_of(years=1, **keys):
    climate = Climate.of(ClimateSection(**keys))
    return [ClimateZone(1.0, climate, [ClimatePeriod(slice(0, years), climate)])]


def central(part):
    return Sampler.for_study(part.parameters, study_of()).central(WIDTH)


def seasons(mean, amplitude, precipitation):
    return {"mean_temperature_c": mean, "temperature_amplitude_c": amplitude, "precipitation_mm": precipitation}


def months(precipitation, *temperatures):
    return {"precipitation_mm": precipitation, **dict(zip(MONTHS, temperatures, strict=True))}


# Outputs of the Fortran routines of Yasso's authors; without years a case is a steady state.
@pytest.mark.parametrize(
    ("version", "years", "climate", "diameter_cm", "initial", "inflow", "expected"),
    [
        ("yasso15", None, seasons(8.5, 9, 800), 0, None, R1_INPUT,
         [4.412416689, 0.468874711, 0.4847689441, 13.59043971, 25.56396282]),
        ("yasso15", 1, seasons(9.5, 9.5, 600), 2, [5, 0.6, 0.5, 12, 40], [0.6, 0.02, 0.01, 0.28, 0],
         [4.704437702, 0.4774227693, 0.4246262677, 12.04580463, 39.95733193]),
        ("yasso15", 25, seasons(6, 8, 1300), 30, [67, 2, 1, 30, 0], [0] * 5,
         [15.2269846, 1.564977831, 0.6407400208, 29.67277384, 1.083029024]),
        ("yasso20", None, months(800, 0.5, 1.2, 4.6, 8.3, 13, 15.8, 18, 17.5, 13.5, 9.2, 4.4, 1.4), 0, None, R1_INPUT,
         [3.716244967, 0.3899079847, 0.3515408245, 7.032244131, 18.46702988]),
        ("yasso20", 10, months(1200, -4.1, -3.5, -0.2, 3.9, 8.8, 11.9, 14, 13.6, 9.8, 5.7, 0.3, -2.9), 10,
         [7.15, 0.15, 0.1, 2.7, 0], [0.3, 0.01, 0.005, 0.12, 0],
         [3.775952753, 0.376733287, 0.07322854371, 4.382275916, 0.1522047779]),
        ("yasso07", 50, seasons(8.5, 9, 800), 2, [4, 0.5, 0.5, 20, 30], [0.5, 0.05, 0.05, 0.4, 0],
         [2.115253143, 0.2654246495, 0.1594087228, 13.92979131, 28.14195931]),
    ],
)  # fmt: skip
def test_yasso_gives_what_its_authors_routines_give(version, years, climate, diameter_cm, initial, inflow, expected):
    model = replace(yasso.Yasso.for_study(version, study_of()), diameters_cm=[diameter_cm])
    rates, entry = model.rates(central(model), 0, Climate.of(ClimateSection(), climate)), np.reshape(inflow, (5, 1))
    found = stepped(rates, entry, initial, years) if years else steady_state(rates, entry * np.ones(WIDTH))[:, 0]
    np.testing.assert_allclose(found, expected, rtol=1e-8)


def stepped(rates, entry, initial, years):
    state, scratch = padded(np.array(initial, dtype=float)[None, :, None]), np.zeros((1, years + 1, WIDTH))
    step_pools(rates, entry.astype(float), np.ones((1, 1, years, WIDTH)), state, scratch, np.zeros((1, years, WIDTH)))
    return state[0, :, 0]


def spruce_under_yasso05(degree_days, summer_drought_mm):
    """The rates and inputs of 1 t C a year each of needles and fine wood, and of coarse wood, which FABio adds."""
    (zone,) = zones = zones_of(degree_days=degree_days, summer_drought_mm=summer_drought_mm)
    fine = yasso05.Yasso05.for_study(study_of(), zones)
    coarse, slower = replace(fine, woody_chemistries=[np.array([0.03, 0.69, 0.28])]), np.full(WIDTH, 0.053)
    needles, _, wood, _ = fine.litters[0].entry.T[:, :, None]
    return [
        (fine.rates(central(fine), 0, zone.past), needles + wood),
        (coarse.rates(central(fine) | {"yasso05.a_fwl": slower}, 0, zone.past), wood),
    ]


def test_yasso05_has_the_steady_state_of_its_equations():
    fine, coarse = (steady_state(m, b * np.ones(WIDTH))[:, 0] for m, b in spruce_under_yasso05(1903, -32))
    expected = [1.8519, 18.8679, 0.6875, 6.1667, 5.7091, 20.9333, 41.8667]
    np.testing.assert_allclose([fine[0], coarse[0], *(fine + coarse)[1:]], expected, atol=5e-5)
    from_empty = sum(stepped(m, b, [0] * 6, 300).sum() for m, b in spruce_under_yasso05(1903, -32))
    assert from_empty == pytest.approx(62.5973, abs=5e-5)


def test_yasso05_answers_to_warmth_and_drought():
    factors = yasso05.climate_factors(zones_of(degree_days=3100)[0].past)
    np.testing.assert_allclose(factors, [1.242239, 1.056943, 0.945766], atol=5e-7)
    total = sum(steady_state(m, b * np.ones(WIDTH))[:, 0].sum() for m, b in spruce_under_yasso05(3100, -100))
    assert total == pytest.approx(90.8658, abs=5e-5)
    with pytest.raises(InputError, match=r"soil\.model.*nothing decays"):
        spruce_under_yasso05(1900, -400)


def test_a_version_without_a_posterior_has_an_error_until_a_sample_takes_its_place():
    assert [p.name for p in yasso.Yasso.for_study("yasso20", study_of()).parameters if p.varies] == [
        "soil_rate_error.yasso20"
    ]
    sample = pd.DataFrame([POINT[:, 0], POINT[:, 0] * 0.99], columns=yasso.parameter_names())
    given = yasso.Yasso.for_study(
        "yasso20", study_of(parameters={"yasso20": {"distribution": "sample", "table": sample}})
    )
    assert [p.name for p in given.parameters] == ["yasso20"]


def test_the_default_sample_gives_the_range_of_valid_draws_from_the_moments():
    rows = yasso.yasso15_parameter().distribution.rows
    assert len(rows) == 2000
    np.testing.assert_allclose(np.quantile(r1(rows.T).sum(axis=0), [0.025, 0.975]), [43.5, 46.3], atol=0.15)


def test_the_posterior_sample_can_be_pointed_to(reference_data):
    study = study_of(parameters={"yasso15": {"table": reference_data / "yasso" / "yasso15_posterior_thinned.csv"}})
    (parameter,), _ = with_overrides(Soil.for_study(study, zones_of()).parameters, study)
    stocks = r1(parameter.distribution.rows.T).sum(axis=0)
    np.testing.assert_allclose(np.quantile(stocks, [0.025, 0.975]), [43.7, 45.9], atol=0.1)


def test_soil_parameters_that_create_carbon_are_refused():
    row = POINT[:, 0].copy()
    row[yasso.parameter_names().index("p_aw")] = 1.0
    with pytest.raises(InputError, match=r"yasso15.*at most all"):
        Soil.for_study(study_of(parameters={"yasso15": list(row)}), zones_of())


def dead_wood_of(model="zell-mixed", diameter_cm=20, **climate):
    """Of spruce and beech, over ten years."""
    classes = DiameterClasses.for_species(np.array([group_number("spruce"), group_number("beech")]), 7, 4, 1)
    study = study_of(dead_wood={"model": model, "diameter_cm": diameter_cm})
    return DeadWood.for_study(study, classes, zones_of(10, **climate))


def rates_of(dead_wood, values=None):
    (model,) = dead_wood.models.values()
    return model.rates(values or central(dead_wood), dead_wood.zones[0].past)


def test_dead_wood_decays_at_zells_rates():
    dead_wood = dead_wood_of()
    rates = rates_of(dead_wood)
    np.testing.assert_allclose(rates[:, 0], [0.03267, 0.08980], atol=5e-6)
    np.testing.assert_allclose(89.885 * np.exp(-10 * rates[:, 0]), [64.84, 36.62], atol=0.005)
    trajectory, _ = dead_wood.run(
        central(dead_wood), PoolInflow(np.zeros((2, 1, 10, WIDTH)), rates[:, None]), None
    )  # 1 t C of each
    assert trajectory.stock[0, 10, 0] == pytest.approx((64.84 + 36.62) / 89.885, rel=1e-4)


def test_decay_coefficients_are_drawn_together():
    dead_wood, name = dead_wood_of(), "decay_coefficients.mixed"
    sampler = Sampler.for_study(dead_wood.parameters, study_of())
    values = sampler.central(20_000) | {name: sampler.draw(0, 20_000)[name]}
    np.testing.assert_allclose(rates_of(dead_wood, values).std(axis=1), [0.0047, 0.0063], atol=1.2e-4)


def test_the_covariate_model_has_the_effects_that_zell_reports():
    def rate(model="zell-covariate", **keys):
        return rates_of(dead_wood_of(model, **keys))[:, 0]

    conifer, broadleaf = rate(july_precipitation_mm=80)
    assert conifer == pytest.approx(0.0283 - 0.0336 + 0.001187 * 17 + 0.000076 * 80 + 0.008291 - 0.000117 * 20)
    assert np.exp(10 * (broadleaf - conifer)) == pytest.approx(1.399, abs=5e-4)
    assert np.exp(rate(july_precipitation_mm=180)[0] - conifer) == pytest.approx(1.0076, abs=5e-5)
    assert np.exp(10 * (rate()[0] - rate(diameter_cm=60)[0])) == pytest.approx(1.048, abs=5e-4)
    assert np.exp(10 * (rate("zell-mixed") - rate("zell-mixed", diameter_cm=60))[0]) == pytest.approx(1.056, abs=5e-4)


@pytest.mark.parametrize(
    ("model", "rates", "cv"),
    [
        ("zell-simple", [0.0312, 0.0312], np.sqrt(1.09 * (1 + 17.42**-2) - 1)),
        ("fabio", [0.0525, 0.067], 0.3),
        ("klein-schulz", [0.053, 0.106], 0.3),
    ],
)
def test_constant_rates_are_the_published_ones_and_have_an_error(model, rates, cv):
    dead_wood = dead_wood_of(model)
    np.testing.assert_allclose(rates_of(dead_wood)[:, 0], rates)
    drawn = rates_of(dead_wood, Sampler.for_study(dead_wood.parameters, study_of()).draw(0, 20_000))
    np.testing.assert_allclose(drawn.std(axis=1) / rates, cv, rtol=0.025)


def test_spruce_dead_wood_of_fabio_keeps_59_per_cent_for_ten_years():
    dead_wood = dead_wood_of("fabio")
    pool_inflow = PoolInflow(np.zeros((2, 1, 10, WIDTH)), np.outer([1.0, 0.0], np.ones(WIDTH))[:, None])
    trajectory, _ = dead_wood.run(central(dead_wood), pool_inflow, np.full((1, WIDTH), 100.0))
    assert trajectory.stock[0, 10, 0] == pytest.approx(59.1555, abs=5e-5)


def test_the_choice_of_decay_model_takes_the_place_of_assumed_error():
    """Broadleaves: 0.067 against 0.106 a year. A steady state is inflow / k, so its ln varies as ln k does."""
    dead_wood, draws = dead_wood_of({"fabio": 1, "klein-schulz": 1}), 8192
    values = Sampler.for_study(dead_wood.parameters, study_of()).draw(0, draws)
    trajectory, _ = dead_wood.run(
        values, PoolInflow(np.zeros((2, 1, 10, draws)), np.outer([0.0, 1.0], np.ones(draws))[:, None]), None
    )
    logs = np.log(trajectory.stock[0, 0])
    assert logs.var() == pytest.approx(np.log(1.09), rel=0.04)
    picked = values["decay_choice"] == 1
    assert logs[~picked].mean() - logs[picked].mean() == pytest.approx(np.log(0.106 / 0.067), abs=0.015)
