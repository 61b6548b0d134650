"""Fixtures that the tests of clusters, stores and the engine share."""

import pytest

from tests.cluster.gated import GatedStudy
from tests.cluster.processes import Processes


@pytest.fixture
def study(tmp_path):
    made = GatedStudy(tmp_path / "a [study]")
    yield made
    made.release()


@pytest.fixture(scope="session")
def undisturbed(run, tmp_path_factory):
    """The result that every disturbed run of `study` must give."""
    return run(GatedStudy(tmp_path_factory.mktemp("undisturbed")).file)


@pytest.fixture
def processes(tmp_path):
    with Processes(tmp_path) as started:
        yield started
