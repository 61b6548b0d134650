"""A bad setting names its place and its cure."""

import re

import numpy as np
import pandas as pd
import pytest

from uncertainty.errors import InputError

GOODS = pd.DataFrame({"year": [2002, 2002, 2012], "category": ["a", "b", "a"], "amount": 1, "unit": "t C"})
LATER = {"end_year": 2030}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"activity": None}, "products.activity: this key is required"),
        ({"decay": "logistc"}, 'products.decay: "logistc" is not known. Did you mean "logistic"'),
        ({"half_lives": {"sawnwod": 30}}, 'half_lives.sawnwod: there is no such product here. Did you mean "sawnwood"'),
        ({"half_lives": {"paper": -2}}, "products.half_lives.paper: -2 should be greater than 0"),
        ({"half_life_factor": {"2020": 0}}, "products.half_life_factor.2020: 0 should be greater than 0"),
        ({"half_lives": "kp2031"}, '"kp2031" is not known. Did you mean "kp2013"'),
        ({"half_lives": "germany"}, '"germany" has no value for sawnwood as a whole'),
        ({"carbon_factors": {"sawnwood": 229, "panels": 0.3}}, "229 is too large for t C per m3"),
        ({"start_year": 1990}, "start_year: the statistics in use cover 2000-2019"),
        ({"last_data_year": 2025}, "last_data_year: the statistics cover 2000-2019"),
        ({"end_year": 1999}, "the results end in 1999"),
        ({"approach": "activity-based"}, "needs the share of the harvest that comes from deforestation"),
        ({"deforestation_share": 0.1}, 'no effect without approach = "activity-based"'),
        ({"initial_stock_t_c": {"paper": 1}}, 'no effect without initial_stock = "given"'),
        ({"initial_stock": "given", "initial_stock_t_c": {"paper": 1}}, "the stock of sawnwood, panels is missing"),
        ({"cascade": {"paper": {"paper": 0.5}}}, "products.cascade: this key is for a forest's harvest"),
        ({"projection": {"method": "trend"}}, "end_year: nothing is projected"),
        ({**LATER, "projection": {"growth_rate": 0.01}}, 'no effect without projection.method = "growth-rate"'),
        ({**LATER, "projection": {"method": "growth-rate"}}, "this method needs a rate"),
        ({**LATER, "projection": {"method": "growth-rate", "growth_rate": 2}}, "should be less than or equal to 0.25"),
        ({**LATER, "projection": {"method": "trend", "support_years": 20}}, "takes 21 years of statistics"),
        ({"alternatives": {"a": {"weight": 0}}}, "alternatives.a.weight: 0 should be a number above 0"),
        ({"alternatives": {"a": {"decai": "linear"}}}, 'alternatives.a.decai: unknown key. Did you mean "decay"'),
        ({"surveys": {"goods": GOODS.replace("b", "Total")}}, '"Total" would count the other rows twice'),
        ({"surveys": {"goods": GOODS}}, '"b" is missing in 2012'),
        ({"surveys": {"goods": GOODS.assign(unit="m3")}}, 'the column "density_t_per_m3" is missing'),
        (
            {"half_lives": "markets", "markets": {"paper": {"a": {"share": 0.5, "service_life_years": 2}}}},
            "markets.paper: the shares sum to 0.5",
        ),
    ],
)
def test_statistics(country, keys, message):
    with pytest.raises(InputError, match=re.escape(message)):
        country(**keys)


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ({"products": {"decay": "fast"}}, 'scenarios.other.products.decay: "fast" is not known'),
        ({"products": {"start_year": 1900}}, "scenarios.other.products.start_year: the statistics in use cover"),
        ({"products": {"area": "Austria"}}, "scenarios.other.products.area: this key is the same throughout a study"),
        ({"harvest_factor": 0.5}, "scenarios.other.harvest_factor: this has no effect unless"),
    ],
)
def test_scenarios(country, scenario, message):
    with pytest.raises(InputError, match=re.escape(message)):
        country(study={"scenarios": {"usual": {}, "other": scenario}})


def test_growth_rate_of_a_series_from_zero(country, statistics):
    activity = statistics(lambda year: max(0, year - 2012))
    with pytest.raises(InputError, match=r"projection\.support_years: no growth rate exists"):
        country(activity=activity, projection={"method": "observed-growth"}, **LATER)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"shares": {"conifer_stem_wood": {"sawnwood": 0.6}}}, "shares.conifer_stem_wood: the shares sum to 0.6"),
        ({"shares": {"spruce": {"long": 1}}}, "shares.spruce: there is no such stream of wood"),
        ({"cascade": {"paper": {"sawnwood": 0.1}}}, "paper can be used again only as paper"),
        ({"cascade": {"paper": {"paper": 1}}}, "some wood must leave the pool"),
        ({"approach": "production"}, "products.approach: this key is for national statistics"),
        ({"initial_stock": "growth-rate"}, "this rule needs statistics"),
        ({"allocation": "klein-schulz", "half_lives": "kp2013"}, '"kp2013" has no values for long, medium'),
        ({"substitution": {"energy_t_co2_per_m3": 0.5, "energy_t_c_per_t_c": 0.67}}, "Keep one of them"),
    ],
)
def test_forest(chain, keys, message):
    with pytest.raises(InputError, match=re.escape(message)):
        chain(keys)


def test_a_parameter_of_a_scenario_acts_as_it_would_in_a_study_of_its_own(country):
    longer = {"half_life_ratio.sawnwood": {"mean": 1.5}}
    both = country(16, study={"scenarios": {"usual": {}, "longer": {"parameters": longer}}}).draws.stock
    np.testing.assert_array_equal(both[0], country(16).draws.stock[0])
    np.testing.assert_array_equal(both[1], country(16, study={"parameters": longer}).draws.stock[0])
    assert (both[1] > both[0]).all()


def test_keys_of_a_forests_scenario_are_refused_without_a_forest(country):
    with pytest.raises(InputError, match=r"scenarios\.a\.set_aside has no effect"):
        country(study={"scenarios": {"a": {"set_aside": 0.1}}})
