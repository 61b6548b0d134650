"""The response to density, the return to the mean, and the swings between decades."""

import math

import numpy as np
import pytest

from benchmarks.cutting_trial import contrasts
from tests.forest.studies import draws_of, plan_of, synthetic
from uncertainty import InputError
from uncertainty.forest.matrix.observed_rates import PlotRates, slope_between_plots
from uncertainty.forest.rate_statistics import (
    ObservedRate,
    PeriodRates,
    decade_variance,
    default_values,
    density_response,
    forecast,
)

ONE_PERIOD = PeriodRates(*np.array([[0.0], [0.0], [3.0], [10.0]]))
NO_POOLS = {"years": 30, "pools": []}
SET_ASIDE = {"scenarios": {"baseline": {}, "none": {"harvest_factor": 0.0}}}


def seen(level=0.0, variance=0.0, years=10.0, periods=ONE_PERIOD, slope=math.nan, slope_se=math.nan):
    return ObservedRate(level, variance, years, periods, slope, slope_se)


def parameters(plan):
    return {parameter.name: parameter for parameter in plan.simulator.sampler.parameters}


def test_the_forecast_is_the_conditional_distribution_of_simulated_forests():
    """Long-run levels, the luck of five years and a sampling error are simulated, and regressed on their sum."""
    values = default_values() | {"mortality_level": -4.0, "mortality_level_sd": 0.5, "mortality_sd_region": 0.3}
    lasting, luck, sampling = np.random.default_rng(1).normal(size=(3, 400_000)) * [[0.5], [0.3 * 2**0.5], [0.2]]
    slope = np.polyfit(lasting + luck + sampling, lasting, 1)[0]
    own = forecast("mortality", seen(-3.0, 0.2**2, years=5.0), "region", values)
    assert own.shift == pytest.approx(slope - 1, abs=0.005)
    left = np.var(lasting - slope * (lasting + luck + sampling))
    assert own.lasting_variance + (1 - own.weight) ** 2 * 0.2**2 == pytest.approx(left, rel=0.02)


def test_removal_and_a_rate_without_events_are_not_shifted():
    assert forecast("removal", seen(-2.0), "stand", default_values()).shift == 0
    assert forecast("mortality", seen(math.nan, math.nan), "stand", default_values()).shift == 0


def test_many_periods_of_a_forest_outweigh_the_reference_and_sampling_noise_does_not_count():
    random, count = np.random.default_rng(2), 4000
    ratios = random.normal(0, math.sqrt(0.6**2 * 10 / 5 + 0.3), count)
    periods = PeriodRates(ratios, np.full(count, 0.3), np.zeros(count), np.full(count, 5.0))
    assert decade_variance("growth", seen(periods=periods), "stand", default_values()) == pytest.approx(0.36, rel=0.08)


@pytest.mark.parametrize("rate", ["growth", "mortality", "ingrowth", "removal"])
def test_a_country_swings_less_than_a_region_and_a_region_no_more_than_a_stand(rate):
    stand, region, country = (
        decade_variance(rate, seen(), e, default_values()) for e in ("stand", "region", "country")
    )
    assert stand >= region > country


def test_the_slope_between_plots_is_recovered_with_an_error_that_covers_it():
    random, held = np.random.default_rng(3), []
    for _ in range(200):
        basal_area, ones = random.uniform(5, 50, 150), np.ones(150)
        events = (basal_area + 10) ** -0.5 * random.gamma(4, size=150)
        period = PlotRates(events, ones, ones, np.arange(150), ones, ones, np.stack([basal_area] * 2))
        slope, error = slope_between_plots("growth", [period], default_values())
        held.append(abs(slope + 0.5) < 1.96 * error)
    assert 0.9 <= np.mean(held) <= 0.99


def test_precise_plots_move_the_response_and_vague_ones_do_not():
    values = default_values()
    steeper = values["growth_slope"] - 0.2
    precise, vague = (density_response("growth", seen(slope=steeper, slope_se=se), values) for se in (1e-6, 1e3))
    assert precise == pytest.approx((values["growth_response"] - 0.2, values["growth_response_sd"]))
    assert vague[0] == pytest.approx(values["growth_response"]) and vague[1] > precise[1]


def test_growth_follows_the_power_of_density():
    """Without losses and recruits, the yearly gain is the gain without a response times (density ratio)^β."""
    still = dict.fromkeys(("future_mortality", "future_ingrowth", "future_removal"), 0.0) | {"basal_area_cap": 1e6}

    def gain_and_density(response):
        plan = plan_of(synthetic(100), projection=NO_POOLS, parameters=still | {"density_response.growth": response})
        model, values = plan.simulator.model.components[0].model, plan.simulator.sampler.central(32)
        inputs = model.projection.growth.inputs(values, model.start(values))
        basal_area = inputs.stems[..., 0].sum(axis=0) @ inputs.basal_area
        return plan.central["net_emission"][0, 0, 0], (basal_area + 10) / (inputs.future.reference_basal_area[0] + 10)

    (plain, _), (responding, density) = gain_and_density(0.0), gain_and_density(-0.8)
    assert abs(density - 1) > 0.02
    assert responding / plain == pytest.approx(density**-0.8, rel=1e-6)


def test_the_response_to_density_and_not_the_cap_alone_limits_what_set_aside_gains():
    def gain(highest, **keys):
        projection = NO_POOLS | {"dynamics_values": {"highest_basal_area": highest}}
        return plan_of(synthetic(400), projection=projection, **SET_ASIDE, **keys).central["total_effect"][:, -1] @ [
            -1,
            1,
        ]

    no_response = {f"density_response.{rate}": 0.0 for rate in ("growth", "mortality", "ingrowth")}
    assert gain(1000) < 0.8 * gain(1000, parameters=no_response)
    earlier = NO_POOLS | {"dynamics": "zell-2008"}
    low, usual = (
        plan_of(synthetic(400), projection=earlier, parameters={"basal_area_cap": cap}, **SET_ASIDE).central[
            "total_effect"
        ]
        for cap in (45, 57)
    )
    lost_earlier = 1 - (low[:, -1] @ [-1, 1]) / (usual[:, -1] @ [-1, 1])
    assert 1 - gain(69 * 45 / 57) / gain(69) < 0.6 * lost_earlier  # each with a cap that is lower by the same share


def test_the_stock_of_a_country_has_a_narrower_band_than_that_of_a_stand():
    def spread(extent):
        plan = plan_of(synthetic(400), projection=NO_POOLS | {"extent": extent}, run={"sources": ["future_conditions"]})
        return float(draws_of(plan, 256)["stock"][0, 0, -1].std())

    assert spread("country") < 0.7 * spread("stand")


def test_a_decades_factor_acts_from_its_first_year_on():
    plain = plan_of(synthetic(100), projection=NO_POOLS).central["harvest"][0]
    changed = plan_of(synthetic(100), projection=NO_POOLS, parameters={"decade_factor.removal.2": 2.0})
    ratio = changed.central["harvest"][0] / plain
    assert (ratio[:10] == 1).all() and ratio[10] == pytest.approx(2)


def test_a_study_that_sets_a_future_factor_gets_that_factor_alone():
    own = parameters(plan_of(synthetic(100), projection=NO_POOLS, parameters={"future_mortality": {"cv": 0.2}}))
    assert str(own["future_mortality"].distribution) == "lognormal, mean 1, cv 0.2"
    assert not [name for name in own if name.startswith(("decade_factor.mortality", "return_to_mean.mortality"))]
    assert "return_to_mean.growth" in own


def test_the_earlier_dynamics_have_the_earlier_parameters():
    own = parameters(plan_of(synthetic(100), projection=NO_POOLS | {"dynamics": "zell-2008"}))
    spreads = {n: p.distribution.sd / p.distribution.mean for n, p in own.items() if p.source == "future_conditions"}
    expected = {"basal_area_cap": 0.1, "future_growth": 0.1, "future_removal": 0.1, "future_mortality": 0.3}
    assert spreads == pytest.approx(expected | {"future_ingrowth": 0.5})


def test_the_cure_for_a_lasting_rate_removes_the_return_to_the_mean():
    keys = {"projection": NO_POOLS | {"extent": "stand"}}
    plan = plan_of(synthetic(100), **keys)
    assert any('parameters."return_to_mean.mortality" = 1' in finding.message for finding in plan.info.findings)
    cured = plan_of(synthetic(100), **keys, parameters={"return_to_mean.mortality": 1})
    stated = plan_of(synthetic(100), **keys, parameters={"future_mortality": 1})
    np.testing.assert_allclose(cured.central["stock"], stated.central["stock"], rtol=1e-12)
    assert not any("return_to_mean.mortality" in finding.message for finding in cured.info.findings)


@pytest.mark.parametrize("width_cm", [7, 8, 12])
def test_the_class_width_does_not_move_the_first_years_sink(width_cm):
    """The threshold is 7 cm. Wider classes than that let recruits enter with the carbon of a thicker tree."""
    narrow, wide = (
        plan_of(synthetic(400), projection=NO_POOLS | {"class_width_cm": width}).central for width in (4, width_cm)
    )
    gross = narrow["harvest"][0, 0] * 0.25 * 44 / 12 - narrow["net_emission"][0, -1, 0]  # about 0.25 t C in a m³
    assert abs(wide["net_emission"][0, -1, 0] - narrow["net_emission"][0, -1, 0]) < 0.03 * gross


@pytest.mark.parametrize(
    ("values", "message"),
    [({"growth_levl": 1}, 'Did you mean "growth_level"'), ({"density_offset": 0}, "0 should be above 0")],
)
def test_bad_values_are_refused(values, message):
    with pytest.raises(InputError, match=message):
        plan_of(synthetic(100), projection=NO_POOLS | {"dynamics_values": values})


@pytest.mark.usefixtures("reference_data")
def test_the_cut_stands_of_summit_lake_regrow_inside_their_bands():
    table = contrasts(draws=256)
    assert list(table["inside"]) == [True, True] and (table["median"] > 0).all()
