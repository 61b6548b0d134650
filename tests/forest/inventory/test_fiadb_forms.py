"""FIADB in the forms that DataMart gives, each built here from the tables of Rhode Island."""

import contextlib
import sqlite3
import zipfile

import numpy as np
import pandas as pd
import pytest

import uncertainty
from tests.forest.inventory.sample import assert_same, messages, read
from tests.forest.inventory.test_layouts import by_plot
from tests.forest.studies import draws_of
from uncertainty.api.planning import make_plan
from uncertainty.errors import InputError
from uncertainty.forest.inventory.reading import read_inventory
from uncertainty.study.loading import load_study

COLUMNS = {
    "PLOT": "CN PREV_PLT_CN MEASYEAR MEASMON REMPER KINDCD",
    "COND": "PLT_CN CONDID COND_STATUS_CD CONDPROP_UNADJ PROP_BASIS",
    "TREE": "CN PLT_CN PREV_TRE_CN SUBP CONDID STATUSCD SPCD DIA DIAHTCD HT TPA_UNADJ AGENTCD RECONCILECD DRYBIO_AG "
    "CARBON_AG CARBON_BG",
    "POP_STRATUM": "CN EVALID ESTN_UNIT STRATUMCD EXPNS ADJ_FACTOR_MICR ADJ_FACTOR_SUBP ADJ_FACTOR_MACR",
    "POP_PLOT_STRATUM_ASSGN": "EVALID PLT_CN STRATUM_CN",
    "SUBP_COND_CHNG_MTRX": "PLT_CN SUBP SUBPTYP CONDID PREV_PLT_CN PREVCOND SUBPTYP_PROP_CHNG",
}


@pytest.fixture(scope="module")
def tables(reference_data):
    folder = reference_data / "fia-rhode-island"
    return {
        name: pd.read_csv(folder / f"{name}.csv.gz", usecols=columns.split(), dtype=str)
        for name, columns in COLUMNS.items()
    }


@pytest.fixture(scope="module")
def right(tables):
    return fia(tables)


def fia(tables, evalid=441801, **changed):
    return read(layout="fiadb", tables=tables | changed, evalid=evalid)


def central(tables, biomass, **changed):
    inventory = {"layout": "fiadb", "tables": tables | changed, "evalid": 441801}
    return draws_of(make_plan(load_study({"inventory": inventory, "biomass": biomass})))["inventory_stock"].sel(
        survey="2018"
    )


def total(survey):
    return survey.plots["area_ha"] @ by_plot(survey, survey.trees["carbon_kg"])


def test_supplied_roots_are_those_of_fia(tables):
    roots = [
        central(tables, {"functions": "supplied"} | keys).sel(inventory_pool="below_ground")
        for keys in ({}, {"roots": "ratio"})
    ]
    assert roots[0] / 1e6 == pytest.approx(2.256, abs=0.0005)  # Σ EXPNS · adjustment · TPA_UNADJ · CARBON_BG
    assert roots[1] > 1.05 * roots[0]


def test_a_diameter_at_the_root_collar_takes_no_function_of_dbh(tables):
    trees = tables["TREE"].assign(DIAHTCD="2")
    assert "measured at the root collar" in messages(fia(tables, TREE=trees))
    stocks = [
        central(tables, {"functions": name, "carbon_fraction": 0.5}, TREE=trees) for name in ("zell-2008", "supplied")
    ]
    assert stocks[0].sel(inventory_pool="above_ground") == pytest.approx(
        float(stocks[1].sel(inventory_pool="above_ground"))
    )
    with pytest.raises(InputError, match="Give DRYBIO_AG"):
        fia(tables, TREE=trees.drop(columns="DRYBIO_AG"))


def test_a_database_is_read_and_drafted_packed_or_not(tables, right, tmp_path):
    with contextlib.closing(sqlite3.connect(tmp_path / "SQLite_FIADB_RI.db")) as connection:
        for name, table in tables.items():
            numbers = [column for column in table if "CN" not in column and column != "PROP_BASIS"]
            table.astype(dict.fromkeys(numbers, float)).to_sql(name, connection, index=False)
    with zipfile.ZipFile(packed := tmp_path / "SQLite_FIADB_RI.zip", "w") as archive:
        archive.write(tmp_path / "SQLite_FIADB_RI.db", "SQLite_FIADB_RI.db")
    assert_same(read(layout="fiadb", folder=tmp_path / "SQLite_FIADB_RI.db", evalid=441801), right, rtol=1e-12)
    assert_same(read_inventory(load_study(uncertainty.init(tmp_path, from_files=[packed]))), right, rtol=1e-12)


def test_several_states_keep_their_own_strata_and_add_up(tables, right, tmp_path):
    for name, table in tables.items():
        other = table.assign(**{column: "9" + table[column] for column in table if "CN" in column})
        if "EVALID" in other:
            other["EVALID"] = other["EVALID"].str.replace(r"^44(\d\d)0", r"48\g<1>2", regex=True)  # regional
        table.to_csv(tmp_path / f"RI_{name}.csv", index=False)
        other.to_csv(tmp_path / f"TX_{name}.csv", index=False)
    study = load_study(uncertainty.init(tmp_path / "study", from_files=[tmp_path]))
    both = read_inventory(study)
    assert study.inventory.evalid == ["441801", "481821"]
    assert total(both.latest) == pytest.approx(2 * total(right.latest))
    assert both.latest.plots["stratum"].nunique() == 2 * right.latest.plots["stratum"].nunique()
    assert sorted(both.latest.plots["variance_factor"])[::2] == pytest.approx(
        sorted(right.latest.plots["variance_factor"])
    )
    with pytest.raises(InputError, match="would count one state twice"):
        read(layout="fiadb", folder=tmp_path, evalid=[441801, 441301])
    with pytest.raises(InputError, match="have plots in common"):
        fia(tables, [441801, 441803])


def test_without_the_codes_of_reconciliation_new_trees_are_ingrowth(tables, right):
    inventory = fia(tables, TREE=tables["TREE"].drop(columns="RECONCILECD"))
    assert "no values of RECONCILECD" in messages(inventory)
    assert total(inventory.latest) == total(right.latest)
    missed = (tables["TREE"]["RECONCILECD"].astype(float) > 2).sum()
    assert 0 <= len(inventory.periods[0].end.trees) - len(right.periods[0].end.trees) <= missed


def test_a_replacement_plot_is_no_pair(tables):
    plots, replaced = tables["PLOT"], (tables["PLOT"].index % 3 == 0) & (tables["PLOT"]["KINDCD"] == "2")
    unlinked = fia(tables, PLOT=plots.assign(PREV_PLT_CN=plots["PREV_PLT_CN"].mask(replaced)))
    inventory = fia(
        tables, PLOT=plots.assign(KINDCD=plots["KINDCD"].mask(replaced, "3"), REMPER=plots["REMPER"].mask(replaced))
    )
    for name in ("start", "end"):
        assert total(getattr(inventory.periods[0], name)) == pytest.approx(total(getattr(unlinked.periods[0], name)))


def test_the_lasting_forest_of_a_macroplot_comes_from_its_own_rows(tables, right):
    changes, strata = tables["SUBP_COND_CHNG_MTRX"], tables["POP_STRATUM"]
    subplots = changes[changes["SUBPTYP"] == "1"]
    inventory = fia(
        tables,
        COND=tables["COND"].assign(PROP_BASIS="MACR"),
        POP_STRATUM=strata.assign(ADJ_FACTOR_MACR=strata["ADJ_FACTOR_SUBP"], ADJ_FACTOR_SUBP="0.5"),
        SUBP_COND_CHNG_MTRX=pd.concat([subplots.assign(SUBPTYP="3"), subplots.assign(SUBPTYP_PROP_CHNG="0.1")]),
    )
    np.testing.assert_allclose(*(own.periods[0].end.plots["forest_share"] for own in (inventory, right)))
