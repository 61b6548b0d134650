"""The total effect against closed forms."""

import numpy as np
import pytest

from uncertainty.api.planning import make_plan
from uncertainty.study.loading import load_study

STEPS = np.arange(4.0)


def plan_of(substitution_unit="t CO2/yr", scenarios=("a", "b"), years=(2020, 2021, 2022, 2023)):
    """Scenario n starts with 100 n t C in each of two pools, gains n x a year in each, and avoids 44 n t CO2 a year."""
    number = np.arange(1.0, len(scenarios) + 1)[:, None, None]

    def model(values):
        pool = number * (100 + STEPS[:, None] * values["x"])
        flows = {"substitution": 44 * number + 0 * pool} if substitution_unit else {}
        return {"stock": np.stack([pool, pool], axis=1), **flows}

    outputs = {"stock": {"dimensions": ["scenario", "pool", "year"], "unit": "t C"}}
    if substitution_unit:
        outputs["substitution"] = {"dimensions": ["scenario", "year"], "unit": substitution_unit}
    labels = {"scenario": list(scenarios), "pool": ["trees", "soil"], "year": list(years)}
    section = {"function": model, "outputs": outputs, "labels": labels}
    return make_plan(
        load_study({"model": section, "parameters": {"x": {"distribution": "normal", "mean": 5, "sd": 1}}})
    )


def test_it_is_the_change_of_all_pools_plus_the_substitution_of_the_years_before_as_carbon():
    x = np.array([3.0, 5, 8])
    results = plan_of().simulator.evaluate({"x": x}, 3)
    elapsed = np.array([1, 2])[:, None, None] * STEPS[:, None]
    assert results["cumulative_stock_change"] == pytest.approx(elapsed * 2 * x)
    assert results["cumulative_substitution"] == pytest.approx(elapsed * np.full(3, 12))
    assert results["total_effect"] == pytest.approx(elapsed * (2 * x + 12))


def test_without_substitution_it_is_one_array_and_with_one_scenario_none():
    central = plan_of(None).central
    assert set(central) == {"stock", "total_effect"}
    assert central["total_effect"][1] == pytest.approx(20 * STEPS)
    assert set(plan_of(scenarios=["a"]).central) == {"stock", "substitution"}


@pytest.mark.parametrize(
    ("keys", "need"),
    [
        ({"substitution_unit": "kt CO2/yr"}, "t CO2/yr"),
        ({"years": (2020, 2025, 2030, 2035)}, "every year"),
        ({"years": (2023, 2022, 2021, 2020)}, "rising order"),
    ],
)
def test_what_cannot_be_added_up_gives_a_note_and_no_total(keys, need):
    plan = plan_of(**keys)
    assert "total_effect" not in plan.central
    assert any(need in finding.message for finding in plan.info.findings)
