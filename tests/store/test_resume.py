"""Resuming, extending and replacing, and what is refused."""

import functools
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import uncertainty
from tests.cluster.gated import BLOCK, DRAWS, assert_same_store, assert_same_values, contents
from uncertainty import InputError, RunError
from uncertainty.api import examples
from uncertainty.engine import provenance
from uncertainty.store.writer import StoreWriter


@pytest.fixture
def go(study, client):
    return functools.partial(uncertainty.run, study.file, study.store, client=client)


@pytest.fixture
def finished(study, undisturbed):
    shutil.copytree(undisturbed.path, study.store)


def test_more_draws_extend_a_finished_run(go, study, undisturbed):
    go(draws=3 * BLOCK + 40)
    assert len(study.calls) == 4
    extended = go(resume=True)
    assert len(study.calls) == 4 + 5  # the block that was short, and four new ones
    assert len(extended.attrs["resumed"]) == 1
    assert_same_store(study.store, undisturbed.path)


def test_fewer_draws_cut_a_run_and_compute_nothing(go, study, finished, run):
    cut = go(resume=True, draws=100)
    assert not study.calls
    assert sorted(file.name for file in (study.store / "draws/product/c").iterdir()) == ["0", "1"]
    assert_same_values(cut, run(study.file, draws=100))


@pytest.mark.parametrize(
    ("damage", "word"),
    [
        (lambda file: file.write_bytes(file.read_bytes()[:1000]), "damaged"),
        (lambda file: file.write_bytes(b""), "damaged"),
        (lambda file: file.write_bytes(b"\x01" + file.read_bytes()[1:]), "damaged"),
        (lambda file: file.unlink(), "missing"),
    ],
)
def test_a_bad_chunk_is_never_read_as_numbers_and_is_computed_again(go, study, finished, undisturbed, damage, word):
    key = "draws/powers/c/1/0"
    damage(study.store / key)
    with pytest.raises(RunError, match=f"the chunk {key} is {word}"):
        uncertainty.open_store(study.store).draws["powers"].load()
    assert uncertainty.status(study.store, verify=True).faults == {key: word}
    go(resume=True)
    assert len(study.calls) == 1
    assert_same_store(study.store, undisturbed.path)


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (("sd = 0.5", "sd = 0.6"), r"parameters\.a\.sd was 0\.5, is 0\.6"),
        (("[run]", "[run]\nseed = 9"), r"run\.seed was 1, is 9"),
        (("[run]", '[run]\nsources = ["a"]'), r'run\.sources was not set, is \["a"\]'),
        (("import numpy", "import math, numpy", "model.py"), r"the content of model\.file has changed"),
    ],
)
def test_a_changed_study_is_refused_by_name_and_the_store_is_untouched(go, study, finished, undisturbed, edit, words):
    study.edit(*edit)
    with pytest.raises(InputError, match=words):
        go(resume=True)
    assert_same_store(study.store, undisturbed.path)


def test_another_version_is_refused(go, finished, monkeypatch):
    monkeypatch.setattr(provenance, "__version__", "99.0")
    with pytest.raises(InputError, match=f'the version was "{uncertainty.__version__}", is "99.0"'):
        go(resume=True)


def test_what_changes_no_number_does_not_block_resuming(go, study, finished, undisturbed):
    (study.folder / "model.py").rename(study.folder / "moved.py")
    study.edit("model.py", "moved.py")
    study.edit("[run]", '[cluster]\nthreads = 3\n[run]\ntitle = "Another"')
    study.edit("block_size = 64", "block_size = 100")
    resumed = go(resume=True)
    assert not study.calls and resumed.attrs["title"] == "Another"
    assert_same_values(resumed, undisturbed)


def test_a_table_may_move_but_not_change(tmp_path, client):
    def go(name, rows):
        pd.DataFrame({"p": rows}).to_csv(tmp_path / name, index=False)
        parameters = {"x": {"distribution": "sample", "table": str(tmp_path / name)}}
        study = {"run": {"sensitivity": False}, "model": {"function": lambda v: {"y": v["x"]}}}
        uncertainty.run(study | {"parameters": parameters}, tmp_path / "s.zarr", draws=50, resume=True, client=client)

    go("here.csv", [1.0, 2.0, 3.0])
    go("there.csv", [1.0, 2.0, 3.0])
    with pytest.raises(InputError, match=r"the content of parameters\.x\.table has changed"):
        go("there.csv", [1.0, 2.0, 3.5])


def test_a_function_that_changed_behind_its_name_is_refused(tmp_path, client):
    def go(power, name="y"):
        study = {
            "run": {"sensitivity": False},
            "model": {"function": lambda v: {name: v["x"] ** power}},  # the same at the central point
            "parameters": {"x": {"distribution": "normal", "mean": 0, "sd": 1}},
        }
        return uncertainty.run(study, tmp_path / "s.zarr", draws=50, resume=True, client=client)

    before = contents(go(2).path)
    with pytest.raises(InputError, match="y now has other values from draw 0 on"):
        go(4)
    with pytest.raises(InputError, match="other outputs or parameters"):
        go(2, "z")
    assert contents(tmp_path / "s.zarr") == before


def test_an_existing_store_needs_a_flag_and_only_one(go, study, finished, undisturbed):
    with pytest.raises(InputError, match="Extend it with --resume, replace it with --force"):
        go()
    with pytest.raises(InputError, match="Keep one of them"):
        go(resume=True, force=True)
    with pytest.raises(InputError, match="--workers and client each say where"):
        go(workers=2)
    assert_same_store(study.store, undisturbed.path)


@pytest.mark.parametrize("name", ["thesis.txt", "zarr.json", "_work/thesis.txt", ""])
def test_force_spares_what_is_no_store_of_ours(go, study, name):
    file = study.store / name
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text('{"zarr_format": 3, "node_type": "group", "attributes": {}}')
    before = sorted(study.folder.rglob("*"))
    with pytest.raises(InputError, match="not even --force replaces it"):
        go(force=True)
    assert sorted(study.folder.rglob("*")) == before


def test_a_failed_replacement_leaves_the_old_results_and_the_users_files(go, study, finished, undisturbed, run):
    (study.store / "notes.txt").write_text("mine")
    other = run(study.file, seed=2)
    study.trap(other.parameters["a"][400])
    with pytest.raises(RunError, match=r"(?s)in draw 400\..*--seed 2 --resume"):
        go(force=True, seed=2)
    assert_same_values(uncertainty.open_store(study.store), undisturbed)
    with pytest.raises(InputError, match=r"(?s)run\.seed was 2, is 1.*keep the older results, delete"):
        go(resume=True)
    study.untrap()
    go(resume=True, seed=2)
    assert (study.store / "notes.txt").read_text() == "mine"
    (study.store / "notes.txt").unlink()
    assert_same_store(study.store, other.path)


def test_outputs_that_keep_no_draws_keep_their_exact_summary(go, study, undisturbed):
    study.edit("[store]", '[store]\nkeep_draws = ["product"]')
    go(draws=200)
    lean = go(resume=True)
    assert list(lean.draws.data_vars) == ["product"] and not (study.store / "draws/powers").exists()
    expected = np.quantile(undisturbed.draws["powers"], 0.975, axis=-1)
    np.testing.assert_allclose(lean.summary["powers"].sel(statistic="q97.5"), expected, rtol=1e-14)
    assert lean.summary.identical(undisturbed.summary) and lean.draws.sizes["draw"] == DRAWS
    assert not uncertainty.status(study.store, verify=True).faults
    study.edit('["product"]', '["produce"]')
    with pytest.raises(InputError, match=r'store\.keep_draws: .*Did you mean "product"'):
        go(resume=True)


def test_the_command_in_a_screenings_store_finishes_it(study, client, command, tmp_path, monkeypatch):
    study.edit("range(301)", "range(2)", "model.py")
    screen = functools.partial(uncertainty.screen, method="morris", by="parameter", draws=40, seed=3, client=client)
    expected = screen(study.file, tmp_path / "expected.zarr")
    with monkeypatch.context() as patch:
        patch.chdir(study.folder)
        patch.setattr(StoreWriter, "finish", _interrupt)
        with pytest.raises(KeyboardInterrupt):
            screen("study.toml", "out.zarr")
    assert command(*shlex.split(uncertainty.status(study.store).attrs["resume_command"])[1:]).status == 0
    assert_same_store(study.store, expected.path)


def test_an_interrupted_demo_is_finished_by_the_demo_since_its_study_is_gone(study, tmp_path, monkeypatch):
    def write_study(folder):
        shutil.copytree(study.folder, folder, dirs_exist_ok=True)
        return Path(folder) / "study.toml"

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(examples, "init", write_study)
    monkeypatch.setattr(StoreWriter, "finish", _interrupt)
    with pytest.raises(KeyboardInterrupt):
        uncertainty.demo(draws=20)
    words = shlex.split(uncertainty.status("outputs/demo.zarr").attrs["resume_command"])
    assert words == ["cd", str(tmp_path), "&&", "uncertainty", "demo", "--draws", "20"]


def _interrupt(*_):
    raise KeyboardInterrupt
