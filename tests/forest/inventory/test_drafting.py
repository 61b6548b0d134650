import re
import tomllib

import numpy as np
import pandas as pd
import pytest

import uncertainty
from tests.forest.inventory.sample import assert_same, read, sample
from tests.tables.forms import CLEAN, FORMS
from uncertainty.errors import InputError
from uncertainty.forest.inventory.reading import read_inventory
from uncertainty.study.loading import load_study

TREES, PLOTS = sample()
GERMAN = {"plot": "Probefläche", "survey": "Inventur", "tree": "Baum-Nr", "species": "Baumart", "year": "Jahr"}
GERMAN |= {"dbh_cm": "BHD", "height_m": "Höhe [dm]", "stems_per_ha": "N/ha", "cluster": "Trakt"}


def drafted(tmp_path, *files):
    return read_inventory(load_study(uncertainty.init(tmp_path / "study", from_files=[tmp_path / f for f in files])))


def test_a_draft_reads_foreign_headers_and_units_and_says_what_it_guessed(command, tmp_path):
    trees = TREES.assign(dbh_cm=(TREES["dbh_cm"] * 10).round(), height_m=TREES["height_m"] * 10)
    FORMS["decimal comma"](trees.rename(columns=GERMAN), tmp_path / "Bäume.csv")
    FORMS["excel"](PLOTS.rename(columns=GERMAN), tmp_path / "it's plots.xlsx")
    outcome = command("init", "--from", "it's plots.xlsx", "Bäume.csv")
    assert outcome.status == 0
    assert 'CHECK: "BHD" has no unit in its name and runs from 70 to' in outcome.out
    assert_same(read_inventory(load_study(tmp_path)), read(TREES, PLOTS), rtol=1e-12)
    assert command("init", "--from", "Bäume.csv").status == 2  # the draft is not overwritten
    assert command("init", "other", "--from", "Bäume.csv", "missing.csv").status == 2
    assert not (tmp_path / "other").exists()


def test_a_draft_takes_the_sheets_of_a_workbook(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx", engine="xlsxwriter") as book:
        for name, frame in {"Plots": PLOTS, "Empty": pd.DataFrame(), "Trees": TREES}.items():
            frame.to_excel(book, sheet_name=name, index=False)
    assert_same(drafted(tmp_path, "book.xlsx"), read(TREES, PLOTS))


def test_a_draft_takes_one_file_for_each_survey(tmp_path):
    for year, (_, rows) in zip((2002, 2012), TREES.groupby("survey"), strict=True):
        CLEAN(rows.drop(columns="survey"), tmp_path / f"trees_{year}.csv")
    CLEAN(PLOTS.drop(columns=["survey", "year"]).drop_duplicates(), tmp_path / "plots.csv")
    years = {"first": "2002", "second": "2012"}
    expected = read(*(frame.assign(survey=frame["survey"].map(years)) for frame in (TREES, PLOTS)))
    assert_same(drafted(tmp_path, "trees_2002.csv", "trees_2012.csv", "plots.csv"), expected)


def test_a_draft_takes_years_as_surveys_or_all_rows_as_one(tmp_path):
    CLEAN(TREES.merge(PLOTS[["plot", "survey", "year"]]).drop(columns="survey"), tmp_path / "trees.csv")
    CLEAN(PLOTS.drop(columns="survey"), tmp_path / "plots.csv")
    assert list(drafted(tmp_path, "trees.csv", "plots.csv").surveys) == ["2002", "2012"]
    (single := tmp_path / "single").mkdir()
    for name, frame in (("trees.csv", TREES), ("plots.csv", PLOTS)):
        CLEAN(frame[frame["survey"] == "first"].drop(columns="survey"), single / name)
    assert len(drafted(single, ".").latest.trees) == 30


def test_what_a_draft_cannot_know_is_left_open_and_stops_the_run(tmp_path):
    trees = TREES.drop(columns="stems_per_ha").replace({"beech": 'x"\n[run]\x1b', "dead": "5"})
    CLEAN(trees, tmp_path / "trees.csv")
    CLEAN(PLOTS, tmp_path / "plots.csv")
    with pytest.raises(InputError, match=r"inventory\.design"):
        drafted(tmp_path, "trees.csv", "plots.csv")
    text = (tmp_path / "study" / "study.toml").read_text(encoding="utf-8")
    assert (text.count("# TO DO"), list(tomllib.loads(text))) == (3, ["inventory"])
    text = text.replace("# area_m2", "area_m2").replace('# "5" = ""', '"5" = "dead"')
    (tmp_path / "study" / "study.toml").write_text(text.replace('# "x', '"x').replace('= ""', '= "beech"'), "utf-8")
    assert read_inventory(load_study(tmp_path / "study")).periods[0].fate.tolist() == [1, 2, 0, 0, 0] * 6


@pytest.mark.parametrize(
    ("name", "layout", "last"),
    [("bwi-bw-sample", "bwi-bw", "2012"), ("fia-rhode-island", "fiadb", "2018"), ("ifn-madrid", "ifn", "IFN3")],
)
def test_a_ready_layout_is_recognised(reference_data, tmp_path, name, layout, last):
    study = load_study(uncertainty.init(tmp_path, from_files=[reference_data / name]))
    assert (study.inventory.layout, list(read_inventory(study).surveys)[-1]) == (layout, last)


def draft_of(tmp_path, **tables):
    """The text of the study that is drafted for these tables."""
    files = [CLEAN(frame, tmp_path / f"{name}.csv")["path"] for name, frame in tables.items()]
    return uncertainty.init(tmp_path / "study", from_files=files).read_text(encoding="utf-8")


NAMES = TREES["species"].replace({"Föhre": "Pinus sylvestris", "beech": "Fagus sylvatica", "Fichte": "Picea abies"})
BASAL_AREA = (20 * np.pi * (TREES["dbh_cm"] / 200) ** 2).sum() / len(PLOTS)
BARE = TREES.drop(columns="dbh_cm")
AS_THEY_ARE = {
    "girth": (BARE.assign(GBH=TREES["dbh_cm"] * np.pi), '"GBH" has no unit'),
    "inches": (
        BARE.assign(DIA=TREES["dbh_cm"] / 2.54),
        f"is it in inches. Then .* the basal area is {BASAL_AREA:.3g} m²/ha",
    ),
    "two diameters": (BARE.assign(d1=TREES["dbh_cm"], d2=TREES["dbh_cm"].where(TREES["tree"] == "3")), "are alike"),
    "count": (TREES.assign(stems_per_ha=TREES["stems_per_ha"] / 2, Anzahl=2), "number of trees in a row"),
    "stems under a short name": (TREES.rename(columns={"stems_per_ha": "N"}), "taken as stems per hectare"),
    "flag": (TREES.assign(dead=(TREES["status"] == "dead") * 1).drop(columns="status"), "taken as a flag"),
    "status under any name": (TREES.rename(columns={"status": "obs"}), "taken as the status"),
    "epithet": (TREES.assign(Genus=NAMES.str.split().str[0], species=NAMES.str.split().str[1]), "are joined"),
    "previous number": (
        TREES.assign(tree=range(len(TREES))).assign(
            old_tag=lambda rows: rows.groupby([TREES["plot"], TREES["tree"]])["tree"].shift()
        ),
        "number at the visit before",
    ),
    "stem tag": (
        TREES.assign(StemTag=np.where(TREES["tree"] == "4", "2", ""), tree=TREES["tree"].replace("4", "3")),
        "repeats within a plot",
    ),
}


@pytest.mark.parametrize("case", AS_THEY_ARE)
def test_a_draft_reads_columns_as_they_are_and_marks_the_guess(case, tmp_path):
    trees, guess = AS_THEY_ARE[case]
    assert re.search(f"# CHECK: .*{guess}", draft_of(tmp_path, trees=trees, plots=PLOTS))
    assert_same(read_inventory(load_study(tmp_path / "study")), read(TREES, PLOTS), rtol=1e-9)


def test_a_draft_needs_no_plots_and_finds_the_table_of_species(tmp_path):
    codes = pd.DataFrame({"code": ["a1", "b2", "c3"], "Latin": ["Picea abies", "Pinus sylvestris", "Fagus sylvatica"]})
    trees = TREES.assign(species=NAMES.map(dict(zip(codes["Latin"], codes["code"], strict=True)))).merge(PLOTS)
    text = draft_of(tmp_path, trees=trees.rename(columns={"cluster": "Tract"}), species=codes)
    assert ("TO DO" in text, "there is no table of plots" in text) == (False, True)
    assert_same(read_inventory(load_study(tmp_path / "study")), read(TREES, PLOTS))


def test_a_census_of_saplings_and_giants_is_drafted_in_millimetres_by_its_stems(tmp_path):
    dbh = np.r_[np.arange(10, 100), np.linspace(300, 1500, 10)]
    trees = pd.DataFrame(
        {"plot": np.arange(100) % 5, "survey": 2020, "treeID": np.arange(100) // 10, "stemID": range(100)}
    )
    study = tomllib.loads(draft_of(tmp_path, trees=trees.assign(species="oak", dbh=dbh)))["inventory"]
    assert (study["tree_columns"]["tree"], study["units"]["dbh"]) == ("stemID", "mm")


@pytest.mark.parametrize(("stems", "unit"), [(2500, "mm"), (25, "cm")])
def test_the_basal_area_decides_between_a_thicket_and_an_old_stand(tmp_path, stems, unit):
    trees = pd.DataFrame({"plot": 1, "year": 2020, "species": "oak", "dbh": np.linspace(30, 90, 6), "tph": stems})
    text = draft_of(tmp_path, trees=trees)
    assert (tomllib.loads(text)["inventory"]["units"]["dbh"], "name the column" in text) == (unit, False)
    basal_area = read_inventory(load_study(tmp_path / "study")).facts["Survey 2020, trees"]
    assert f"{25 * np.pi / 4 * np.sum((trees['dbh'] / 100) ** 2):.1f} m²/ha" in basal_area


def visited(plots_by_year):
    visits = [(plot, year) for year, plots in plots_by_year.items() for plot in plots]
    trees = pd.DataFrame(visits, columns=["plot", "year"]).assign(tree=1, species="oak", stems_per_ha=300)
    return trees.assign(dbh_cm=30 + (trees["year"] - 2000) / 2)


def test_a_draft_groups_annual_panels_into_cycles(tmp_path):
    text = draft_of(tmp_path, trees=visited({2000: "ab", 2001: "cd", 2005: "ab", 2006: "cd"}))
    assert tomllib.loads(text)["inventory"]["cycles"] == "by-visit"
    assert read_inventory(load_study(tmp_path / "study")).periods[0].years.tolist() == [5] * 4


@pytest.mark.parametrize(("later", "estimator"), [("efgh", "unpaired"), ("aefg", "combined"), ("abcg", None)])
def test_a_draft_offers_the_estimator_for_temporary_plots(tmp_path, later, estimator):
    trees = visited({2000: "abcd", 2010: later})
    text = draft_of(tmp_path, trees=trees.drop(columns="tree"), plots=trees[["plot", "year"]])
    assert tomllib.loads(text.replace("# change_", "change_"))["inventory"].get("change_estimator") == estimator
    assert ("name the column for tree" in text) == (estimator != "unpaired")


def test_a_draft_says_that_one_plot_has_no_sampling_error(tmp_path):
    trees = pd.concat([visited({2000: "a"}), pd.DataFrame([["x", "y"]], columns=["note", "Note"])], axis=1)
    assert "one plot shows no sampling error" in draft_of(tmp_path, trees=trees)
