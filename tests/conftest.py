"""Fixtures for all tests."""

import gc
import itertools
import os
import sys
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import settings

import uncertainty
from cluster.memory import keep_freed_memory
from uncertainty import cli

gc.set_threshold(1_000_000, 20, 100)  # as the command does
keep_freed_memory()

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


SLOW_FIRST = ("test_docs", "single_tree", "test_coverage", "test_object_store", "tests/cluster", "test_projection")


def pytest_collection_modifyitems(items):
    """So that the processes of `make test` end together."""
    items.sort(key=lambda item: not any(word in item.nodeid.partition("::")[0] for word in SLOW_FIRST))


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture(scope="session")
def reference_data():
    """The folder of third-party data sets, which are no part of the project."""
    folder = os.environ.get("UNCERTAINTY_REFERENCE_DATA")
    if not folder:
        pytest.skip("set UNCERTAINTY_REFERENCE_DATA to the folder of the third-party data sets")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def client():
    from cluster.connection import connect

    with connect(workers=None, threads=2, scheduler=None) as started:
        yield started


@pytest.fixture(scope="session")
def run(client, tmp_path_factory):
    """`uncertainty.run` into a new store, on the shared cluster."""
    folder, numbers = tmp_path_factory.mktemp("stores"), itertools.count()

    def run_study(study, **options):
        return uncertainty.run(study, folder / f"{next(numbers)}.zarr", client=client, **options)

    return run_study


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """The command line, called in this process with `tmp_path` as the working folder."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["uncertainty", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            cli.main()
        return Outcome(ended.value.code, *capsys.readouterr())

    return call
