"""The public names: their examples run, and they can be imported."""

import doctest
import inspect
import pkgutil
import subprocess
import sys

import pytest

import uncertainty
from tests.docs.public_names import public_objects

NEED_A_FOREST = ("demo", "hindcast", "optimize", "schedule", "tree_carbon")


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=pytest.mark.slow if name in NEED_A_FOREST else ()) for name in public_objects()]
)
def test_the_example_in_the_docstring_prints_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(public_objects()[name]), {}, name, None, 0)
    messages = []
    outcome = doctest.DocTestRunner(verbose=False).run(example, out=messages.append)
    assert outcome.attempted > 0
    assert outcome.failed == 0, "".join(messages)


def test_no_submodule_has_a_public_name():
    """Importing `uncertainty.NAME` would bind the module to that name, and so hide the function."""
    submodules = {module.name for module in pkgutil.iter_modules(uncertainty.__path__)}
    assert "api" in submodules
    assert submodules & set(uncertainty.__all__) == set()


def test_the_returned_classes_are_imported_only_on_first_use():
    script = (
        "import sys, uncertainty; print('numpy' in sys.modules);"
        "from uncertainty import Checked, Fitted, Status; print(Checked.__name__, Fitted.__name__, Status.__name__)"
    )
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert printed.split() == ["False", "Checked", "Fitted", "Status"]
