"""`uncertainty status`."""

import hashlib
import shutil

import uncertainty
from tests.cluster.gated import MODEL


def test_status_shows_progress_and_provenance_and_counts_every_chunk(command, undisturbed):
    status, out, _ = command("status", undisturbed.path, "--verify")
    files = undisturbed._reader.address.files
    chunks = sum(not path.endswith("zarr.json") for path in files.system.find(files.path()))
    assert status == 0
    for words in (
        "complete",
        "502 of 502 draws",
        f"{chunks} chunks, 0 at fault",
        f"uncertainty {uncertainty.__version__}",
    ):
        assert words in out
    assert hashlib.sha256(MODEL.encode()).hexdigest() in out


def test_verify_fails_on_any_lost_file_and_names_the_cure(command, undisturbed, tmp_path):
    store = shutil.copytree(undisturbed.path, tmp_path / "copy.zarr")
    (store / "summary/product/c/0").write_bytes(b"short")
    shutil.rmtree(store / "parameters/a")
    assert command("status", store).status == 0
    status, _, err = command("status", store, "--verify")
    assert status == 1 and "--resume" in err
    assert "summary/product/c/0 is damaged" in err and "parameters/a/zarr.json is missing" in err


def test_a_title_cannot_steer_the_terminal(command, study, run):
    study.edit("[run]", '[run]\ntitle = "[bold]Harz\\u001b[2J"')
    out = command("status", run(study.file, draws=20).path).out
    assert "[bold]Harz\\x1b[2J" in out and "\x1b" not in out


def test_what_is_no_store_is_bad_input(command, tmp_path):
    status, _, err = command("status", tmp_path / "absent")
    assert status == 2 and "is not a store" in err and not (tmp_path / "absent").exists()
    assert command("status", __file__).status == 2
