import numpy as np
import pytest

import uncertainty
from tests.forest.studies import draws_of, one_survey, plan_of, study_of, synthetic
from uncertainty.errors import InputError
from uncertainty.forest.biomass.model_error import default_error
from uncertainty.forest.species import compartment_kg, group_number, stem_volume_m3

ABOVE = {"inventory_pool": "above_ground"}


def kilograms(plan, draws=0):
    return draws_of(plan, draws).inventory_stock.sel(ABOVE).squeeze("survey") * 2000


@pytest.mark.parametrize(
    ("species", "columns", "expected_kg", "cv_pct"),
    [
        ("spruce", {}, 369.3, 0.65),
        ("spruce", {"height_m": 25}, 382.4, 0.43),
        ("spruce", {"height_m": 25, "d7_cm": 24}, 369.4, 0.36),
        ("beech", {}, 549.5, 0.81),
        ("beech", {"height_m": 25}, 565.2, 0.55),
    ],
)
def test_a_tree_of_30_cm_has_zells_mass_and_the_error_of_joint_coefficients(species, columns, expected_kg, cv_pct):
    keys = {"run": {"sources": ["biomass_functions"]}, "parameters": {f"biomass_error.{species}": 1}}
    plan = plan_of(one_survey(species=species, dbh_cm=30, **columns), **keys)
    assert kilograms(plan) == pytest.approx(expected_kg, abs=0.05)
    assert 100 * kilograms(plan, 8192).std() / expected_kg == pytest.approx(cv_pct, abs=0.02)


@pytest.mark.parametrize(("d7_cm", "exponent"), [(20, 2.2506), (24, 2.2933), (26, 2.3158)])
def test_the_form_quotient_picks_the_exponent(d7_cm, exponent):
    assert kilograms(plan_of(one_survey(species="spruce", dbh_cm=30, d7_cm=d7_cm))) == pytest.approx(
        0.1536 * 30**exponent
    )


@pytest.mark.parametrize("species", ["spruce", "fir", "pine", "larch", "beech", "oak", "birch", "alder"])
def test_the_four_types_differ_by_at_most_an_eighth_at_30_cm(species):
    height_m = {"spruce": 25, "fir": 23.25, "pine": 22.1, "larch": 23, "beech": 24, "oak": 21}.get(species, 20.5)
    d7_cm = {"birch": 21.5, "alder": 23, "pine": 22.5}.get(species, 24)
    tables = one_survey(species=species, dbh_cm=30, height_m=height_m, d7_cm=d7_cm)
    masses = [kilograms(plan_of(tables, biomass={"function_type": function_type})) for function_type in (1, 2, 3, 4)]
    assert 1.005 < max(masses) / min(masses) < 1.125


def test_a_species_error_is_shared_by_all_its_trees_and_density_is_counted_once():
    tables = one_survey(plots=50, species="spruce", dbh_cm=np.linspace(20, 50, 20))
    for sources, cv in (
        (["wood_density"], 0.05),
        (["wood_density", "biomass_functions"], default_error("above_ground", "zell-2008", "spruce", False)["cv"]),
    ):
        mass = kilograms(plan_of(tables, run={"sources": sources}), 8192)
        assert mass.std() / mass.mean() == pytest.approx(cv, rel=0.03)


def test_an_overridden_density_scales_the_mass_and_roots_follow():
    tables = one_survey(species="spruce", dbh_cm=30)
    stock = draws_of(plan_of(tables, parameters={"wood_density.spruce": 0.3788 * 1.1})).inventory_stock[0]
    np.testing.assert_allclose(stock * 2000, 369.3 * 1.1 * np.array([1, 0.22, 1.22]), rtol=2e-4)


def test_sums_over_tree_groups_equal_sums_over_single_trees():
    random = np.random.default_rng(0)
    dbh_cm, height_m = random.uniform(10, 80, 300), random.uniform(12, 40, 300)
    keys = {"run": {"sources": ["biomass_functions"]}, "parameters": {"biomass_error.spruce": 1}}
    plan = plan_of(one_survey(species="spruce", dbh_cm=dbh_cm, height_m=height_m), **keys)
    beta = plan.simulator.sampler.draw(0, 200)["biomass_coefficients.spruce"]
    expected = (np.exp(beta[0]) * dbh_cm[:, None] ** beta[1] * height_m[:, None] ** beta[2]).sum(axis=0)
    # A tree group's mean slope loses only Jensen's term, which is less than that of all trees taken as one group.
    nominal = dbh_cm ** beta[1].mean() * height_m ** beta[2].mean()
    deviations = np.log([dbh_cm, height_m]).T @ (beta[1:] - beta[1:].mean(axis=1, keepdims=True))
    jensen = np.diag(np.cov(deviations.T, aweights=nominal, ddof=0)) / 2
    drawn = kilograms(plan, 200).values
    assert (drawn <= expected * (1 + 1e-12)).all()
    assert (1 - drawn / expected).mean() < jensen.mean() < 0.01 * drawn.std() / drawn.mean()
    assert drawn.std() == pytest.approx(expected.std(), rel=0.002)


def test_a_proxy_is_scaled_by_density_and_reported():
    plan = plan_of(one_survey(species="Populus tremula", dbh_cm=30))
    assert kilograms(plan) == pytest.approx(kilograms(plan_of(one_survey(species="birch", dbh_cm=30))) * 0.353 / 0.526)
    assert any(f.topic == "proxy species" and "(2 trees): birch × 0.67" in f.message for f in plan.info.findings)


def test_supplied_biomass_is_taken_as_it_is_and_must_be_complete():
    supplied = {"biomass": {"functions": "supplied", "carbon_fraction": 0.47}}
    assert kilograms(plan_of(one_survey(species="oak", dbh_cm=30, biomass_kg=600), **supplied)) == pytest.approx(564)
    with pytest.raises(InputError, match="biomass_kg"):
        plan_of(one_survey(species="oak", dbh_cm=[30, 40], biomass_kg=[600, np.nan]), **supplied)


def test_a_type_without_its_column_is_refused():
    with pytest.raises(InputError, match=r"function_type.*d7_cm"):
        plan_of(one_survey(species="oak", dbh_cm=30), biomass={"function_type": 2})


def test_a_diameter_bias_acts_by_its_exponent_on_fixed_plots_and_nearly_cancels_in_angle_counts():
    keys = {"run": {"sources": ["measurement"]}, "parameters": {"height_bias": 1}}
    fixed = draws_of(plan_of(one_survey(species="spruce", dbh_cm=30), **keys), 4096)
    assert fixed.inventory_stock[0, 0].std() / fixed.inventory_stock[0, 0].mean() == pytest.approx(
        2.3603 * 0.005, rel=0.03
    )
    counted = draws_of(plan_of(synthetic(100), **keys), 4096)
    assert counted.inventory_basal_area[0].std() < 1e-9 * counted.inventory_basal_area[0].mean()
    assert counted.inventory_stems[0].std() / counted.inventory_stems[0].mean() == pytest.approx(0.01, rel=0.03)


@pytest.mark.parametrize(
    ("species", "volume_m3", "masses_kg"),
    [
        ("spruce", 0.78397, [331.07, 42.76, 11.78, 27.69]),
        ("beech", 0.85102, [508.03, 81.88, 0, 7.75]),
        ("pine", 0.77254, [366.57, 25.60, 5.95, 6.75]),
        ("oak", 0.88351, [482.16, 73.51, 0, 7.75]),
    ],
)
def test_volume_and_compartments_have_their_check_values(species, volume_m3, masses_kg):
    group, size = group_number(species), (np.array(30.0), np.array(25.0))
    assert stem_volume_m3(group, *size) == pytest.approx(volume_m3, abs=5e-6)
    parts = [compartment_kg(group, part, *size) for part in ("stem", "branches", "dead_branches", "foliage")]
    np.testing.assert_allclose(parts, masses_kg, atol=0.005)


def test_trees_outside_a_functions_range_are_reported_with_their_lines(tmp_path):
    files = [tmp_path / "plots.csv", tmp_path / "trees.csv"]
    for table, file in zip(one_survey(species="spruce", dbh_cm=[30, 95]), files, strict=True):
        table.to_csv(file, index=False)
    (message,) = (f.message for f in plan_of(files).info.findings if f.topic == "extrapolation")
    assert "spruce (2 trees), first on line 3, 5" in message


def test_the_table_of_carbon_per_tree_states_its_units():
    study = study_of(one_survey(species="spruce", dbh_cm=30))
    table = uncertainty.tree_carbon(study, dbh_cm=[30], height_m=[25])
    assert (table["carbon"].attrs["units"], table["co2"].attrs["units"]) == ("kg C", "kg CO2")
    assert table["co2"].item() == pytest.approx(table["carbon"].item() * 44 / 12)
