import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import special

import uncertainty
from tests.forest.studies import draws_of, one_survey, study_of
from uncertainty.api.planning import make_plan
from uncertainty.errors import InputError
from uncertainty.forest.biomass.model_error import default_error
from uncertainty.study.loading import load_study

STUDY = '[inventory]\nplots = "plots.csv"\ntrees = "trees.csv"\n'
SPRUCE = one_survey(species="spruce", dbh_cm=30, height_m=25)


@pytest.fixture
def weighed():
    """Synthetic spruces from six stands."""
    random = np.random.default_rng(5)
    dbh_cm, stand = random.uniform(10, 60, 72).round(1), np.repeat(np.arange(6), 12)
    height_m = (3.3 * dbh_cm**0.6 * random.lognormal(0, 0.15, 72)).round(1)
    mass = 0.06 * dbh_cm**2 * height_m**0.7 * random.lognormal(0, 0.1, 6)[stand] * random.lognormal(0, 0.1, 72)
    return pd.DataFrame(
        {"species": "Fichte", "stand": stand, "dbh_cm": dbh_cm, "height_m": height_m, "biomass_kg": mass}
    )


def write_study(text):
    for name, table in zip(("plots", "trees"), SPRUCE, strict=True):
        table.to_csv(f"{name}.csv", index=False)
    Path("study.toml").write_text(STUDY + text, encoding="utf-8")


def test_the_block_of_a_fit_runs_when_pasted_into_a_study(command, weighed):
    weighed.to_csv("weighed.csv", index=False)
    assert command("fit", "weighed.csv").status == 0
    assert Path("outputs/weighed-fit-picea-abies.png").read_bytes().startswith(b"\x89PNG")
    write_study('[run]\nsources = ["biomass_functions"]\n' + Path("outputs/weighed-fit.toml").read_text("utf-8"))
    plan, function = make_plan(load_study("study.toml")), uncertainty.fit(weighed).functions["Picea abies"]
    tree, fit = np.log([np.e, 30, 25]), function.fit
    assert draws_of(plan).inventory_stock[0, 0] * 2000 == pytest.approx(np.exp(tree @ fit.coefficients))
    assert np.exp(tree @ fit.coefficients) == pytest.approx(0.06 * 900 * 25**0.7, rel=0.1)
    variance = np.log(draws_of(plan, 4096).inventory_stock[0, 0]).var()
    assert variance == pytest.approx(tree @ fit.covariance @ tree + np.log1p(function.model_cv**2), rel=0.05)


def test_a_fit_replaces_no_file_unasked(command, weighed):
    weighed.to_csv("weighed.csv", index=False)
    write_study("")
    outcome = command("fit", "weighed.csv", "-o", "study.toml")
    assert (outcome.status, Path("study.toml").read_text("utf-8")) == (2, STUDY)
    assert "--force" in outcome.err


def test_a_fit_names_what_it_leaves_out_and_keeps_a_users_text_as_text(weighed):
    name = 'x"]\n[run] # \\'
    weighed.loc[3, "height_m"] = np.nan
    fitted = uncertainty.fit(pd.concat([weighed.assign(species=name), weighed[:4].assign(species="oak")]), group="")
    assert "2 trees without height_m" in fitted.notes[0]
    assert "it has 3 usable trees" in fitted.notes[1]
    ((species, function),) = fitted.functions.items()
    assert function.model_cv == default_error("above_ground", "zell-2008", "other", True)["cv"]
    assert list(tomllib.loads(fitted.block)) == ["biomass"]
    assert list(tomllib.loads(fitted.block)["biomass"]["species"]) == [species]


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda t: t.assign(biomass_kg=t.biomass_kg * 1000), "The units are kg, cm and m"),
        (lambda t: t.assign(dbh_cm=t.dbh_cm * 10), "line .*dbh_cm: .* is too large"),
        (lambda t: t.assign(biomass_kg=-t.biomass_kg), "must be above 0"),
        (lambda t: t.drop(columns="species"), "--species"),
        (lambda t: t.rename(columns={"biomass_kg": "mass"}), '"biomass_kg" is missing'),
        (lambda t: t[:5], "no species has 10 usable trees"),
    ],
)
def test_a_faulty_table_of_weighed_trees_is_refused(weighed, change, expected):
    with pytest.raises(InputError, match=expected):
        uncertainty.fit(change(weighed))


def test_parameters_are_listed_as_the_study_has_them(command):
    write_study('[parameters."wood_density.spruce"]\nmean = 0.4\nreference = "=own cores"\n')
    out = command("parameters", "study.toml", "--match", "density").out
    for expected in ("0.4 t/m³", "lognormal, mean 0.4, cv 0.05", "all trees of spruce", "user: =own cores"):
        assert expected in out
    assert "carbon_fraction" not in out
    assert command("parameters", "study.toml", "-o", "all.csv").status == 0
    table = pd.read_csv("all.csv", index_col="parameter")
    assert table.loc["wood_density.spruce", "reference"] == "'=own cores"
    assert table.loc[["carbon_fraction", "biomass_error.spruce", "dbh_bias"], "origin"].tolist() == [
        "published",
        "derived",
        "assumed",
    ]
    assert command("parameters", "study.toml", "--match", "nothing").status == 2


def test_parameters_serve_a_study_without_trees(command):
    uncertainty.init("own", "own-model")
    assert set(uncertainty.parameters("own/study.toml")["origin"].values) == {"user"}
    assert "has no trees" in command("parameters", "own/study.toml", "--trees").err


def test_a_look_up_table_has_the_functions_carbon_and_its_intervals(command):
    study = study_of(SPRUCE, run={"sources": ["biomass_functions", "wood_density"]})
    table = uncertainty.tree_carbon(study, species="Fichte")
    tree, error = (
        table.sel(dbh_cm=30, height_m=25).squeeze(),
        default_error("above_ground", "zell-2008", "spruce", True),
    )
    assert tree.carbon == pytest.approx(382.4 * 1.22 * 0.5, abs=0.05)
    for prefix, cvs in (("", [error["lean_cv"]]), ("one_tree_", [error["lean_cv"], error["tree_cv"]])):
        variance = np.log1p(np.square(cvs)).sum()
        edges = (
            float(tree.carbon)
            * error["lean"]
            * np.exp(special.ndtri([0.025, 0.975]) * np.sqrt(variance) - variance / 2)
        )
        np.testing.assert_allclose([tree[f"{prefix}lower"], tree[f"{prefix}upper"]], edges, rtol=0.025)
    assert table.carbon.sel(dbh_cm=10, height_m=50).isnull()
    write_study("")
    assert "outside the range" in command("parameters", "study.toml", "--trees", "--dbh-cm", 100, "--height-m", 40).out


def test_a_function_of_the_stand_gives_no_look_up_table():
    with pytest.raises(InputError, match="no value for a tree"):
        uncertainty.tree_carbon(study_of(SPRUCE, biomass={"roots": "dieter-elsasser-2002"}))
