import tomllib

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
