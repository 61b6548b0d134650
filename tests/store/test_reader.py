"""The reader, held against xarray's own."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import uncertainty
from uncertainty import InputError, RunError


def model(values):
    return {"y": np.arange(600.0).reshape(2, 300, 1) * values["x"]}


STUDY = {
    "run": {"draws": 70, "sensitivity": False, "targets": [{"output": "y", "at": {"kind": "森林"}, "above": 1}]},
    "store": {"block_size": 32},
    "model": {"function": model, "outputs": {"y": {"dimensions": ["kind", "step"]}}, "labels": {"kind": ["a", "森林"]}},
    "parameters": {"x": {"distribution": "normal", "mean": 0, "sd": 1}},
}


@pytest.fixture(scope="module")
def result(run):
    return run(STUDY)


@pytest.fixture
def copy(result, tmp_path):
    return Path(shutil.copytree(result.path, tmp_path / "copy.zarr"))


def test_every_group_has_the_values_labels_and_attributes_that_xarray_reads(result):
    for group in result.groups:
        theirs = xr.open_zarr(result.path, group=group, chunks=None)
        assert result[group].to_dict() == theirs.to_dict()


def test_any_selection_of_lazy_draws_is_that_of_the_whole(result):
    whole = xr.open_zarr(result.path, group="draws", chunks=None)["y"].load()
    for where in (
        {"kind": 1, "step": -1, "draw": 69},
        {"step": slice(140, 160, 3), "draw": slice(60, 20, -7)},
        {"step": [299, 0, 0], "draw": [64, 3]},
        {"step": xr.DataArray([5, 200]), "draw": xr.DataArray([40, 1])},
        {"draw": slice(40, 10)},
    ):
        np.testing.assert_array_equal(result.draws["y"].isel(where), whole.isel(where), strict=True)


@pytest.mark.parametrize("fault", ["missing", "damaged"])
def test_a_bad_chunk_is_an_error_once_it_is_needed(copy, fault):
    for chunk in (copy / "summary/y/c/0/0/0", copy / "draws/y/c/0/0/2"):
        content = chunk.read_bytes()
        chunk.unlink() if fault == "missing" else chunk.write_bytes(bytes([content[0] ^ 1]) + content[1:])
    opened = uncertainty.open_store(copy)
    assert np.isfinite(opened.draws["y"][..., :64]).all()
    for read in (lambda: opened.summary, lambda: opened.draws["y"].values):
        with pytest.raises(RunError, match=f"is {fault}"):
            read()


def test_changing_a_dataset_changes_no_later_one(result):
    mine = result.summary
    mine["y"] *= 0
    mine["y"].attrs["units"] = "mine"
    assert result.summary["y"].sel(statistic="sd").max() > 0
    assert result.summary["y"].attrs["units"] != "mine"


def test_a_result_never_gives_the_numbers_of_a_later_run(copy, client):
    earlier = uncertainty.open_store(copy)
    draws = earlier.draws["y"]
    uncertainty.run(STUDY, copy, seed=2, force=True, client=client)
    for read in (lambda: earlier.summary, lambda: draws.values):
        with pytest.raises(InputError, match="has changed since it was opened"):
            read()
