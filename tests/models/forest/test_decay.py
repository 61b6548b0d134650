import numpy as np
import pytest

from kernels.lanes import WIDTH, padded
from kernels.pools import step_pools
from uncertainty.coefficients import coefficient_table
from uncertainty.errors import InputError
from uncertainty.inventory.classes import Classes
from uncertainty.inventory.species import group_number
from uncertainty.models.forest import yasso
from uncertainty.models.forest.dead_wood import DeadWood
from uncertainty.models.forest.linear_pools import steady_state
from uncertainty.models.forest.soil import Soil
from uncertainty.sampling.overrides import with_overrides
from uncertainty.sampling.sampler import Sampler
from uncertainty.study.loading import load_study

POINT = coefficient_table("yasso_parameters")["yasso15"].to_numpy()[:, None]
R1_INPUT = np.array([0.965, 0.263, 0.132, 0.64, 0])[:, None]


def study_of(**keys):
    return load_study({"inventory": {"trees": "t.csv", "plots": "p.csv"}, "projection": {}, **keys})


def r1(parameters):
    rates = yasso.rate_matrix(parameters, yasso.seasonal_temperatures(8.5, 9), 800, 0)
    return steady_state(rates, R1_INPUT * np.ones(parameters.shape[-1]))


def test_yasso15_steady_state_is_that_of_its_authors_routine():
    np.testing.assert_allclose(
        r1(POINT)[:, 0], [4.412416689, 0.468874711, 0.4847689441, 13.59043971, 25.56396282], 1e-8
    )


@pytest.mark.parametrize(
    ("years", "climate", "diameter_cm", "initial", "inflow", "expected"),
    [
        (1, (9.5, 9.5, 600), 2, [5, 0.6, 0.5, 12, 40], [0.6, 0.02, 0.01, 0.28, 0],
         [4.704437702, 0.4774227693, 0.4246262677, 12.04580463, 39.95733193]),
        (25, (6, 8, 1300), 30, [67, 2, 1, 30, 0], [0] * 5,
         [15.2269846, 1.564977831, 0.6407400208, 29.67277384, 1.083029024]),
    ],
)  # fmt: skip
def test_yasso15_steps_are_those_of_its_authors_routine(years, climate, diameter_cm, initial, inflow, expected):
    rates = yasso.rate_matrix(POINT, yasso.seasonal_temperatures(*climate[:2]), climate[2], diameter_cm)
    state, scratch = padded(np.array(initial, dtype=float)[None, :, None]), np.zeros((1, years + 1, WIDTH))
    entry = np.array(inflow, dtype=float)[:, None]
    step_pools(padded(rates), entry, np.ones((1, 1, years, WIDTH)), state, scratch, np.zeros((1, years, WIDTH)))
    np.testing.assert_allclose(state[0, :, 0], expected, rtol=1e-8)


def test_the_default_sample_gives_the_range_of_valid_draws_from_the_moments():
    rows = yasso.yasso15_parameter().distribution.rows
    assert len(rows) == 2000
    np.testing.assert_allclose(np.quantile(r1(rows.T).sum(axis=0), [0.025, 0.975]), [43.5, 46.3], atol=0.15)


def test_the_posterior_sample_can_be_pointed_to(reference_data):
    study = study_of(parameters={"yasso15": {"table": reference_data / "yasso" / "yasso15_posterior_thinned.csv"}})
    (parameter,), _ = with_overrides(Soil.for_study(study).parameters, study)
    stocks = r1(parameter.distribution.rows.T).sum(axis=0)
    np.testing.assert_allclose(np.quantile(stocks, [0.025, 0.975]), [43.7, 45.9], atol=0.1)


def test_soil_parameters_that_create_carbon_are_refused():
    row = POINT[:, 0].copy()
    row[yasso.parameter_names().index("p_aw")] = 1.0
    with pytest.raises(InputError, match=r"yasso15.*at most all"):
        Soil.for_study(study_of(parameters={"yasso15": list(row)}))


@pytest.fixture
def dead_wood():
    classes = Classes.for_species(np.array([group_number("spruce"), group_number("beech")]), 7, 4, 1)
    return DeadWood.for_study(study_of(), classes)


def test_dead_wood_decays_at_zells_rates(dead_wood):
    values = Sampler.for_study(dead_wood.parameters, study_of()).central(WIDTH)
    rates = dead_wood.decay_rates(values)
    np.testing.assert_allclose(rates[:, 0], [0.03267, 0.08980], atol=5e-6)
    np.testing.assert_allclose(89.885 * np.exp(-10 * rates[:, 0]), [64.84, 36.62], atol=0.005)
    course, _ = dead_wood.run(values, np.zeros((2, 1, 10, WIDTH)), rates, np.ones(WIDTH), 10)  # 1 t C of each
    assert course.stock[0, 10, 0] == pytest.approx((64.84 + 36.62) / 89.885, rel=1e-4)


def test_decay_coefficients_are_drawn_together(dead_wood):
    sampler = Sampler.for_study(dead_wood.parameters, study_of())
    values = sampler.central(20_000) | {"decay_coefficients": sampler.draw(0, 20_000)["decay_coefficients"]}
    np.testing.assert_allclose(dead_wood.decay_rates(values).std(axis=1), [0.0047, 0.0063], atol=1.2e-4)
