"""What was released keeps working. `freeze.py` adds to the listing."""

import ast
import re
from pathlib import Path

import pytest

import uncertainty
from tests.released import interface

HERE = Path(__file__).parent


def test_nothing_released_has_gone_or_become_required():
    released = set((HERE / "interface.txt").read_text(encoding="utf-8").splitlines())
    assert {"python run draws", "command run --draws", "study run draws"} <= released
    assert interface.broken_promises(released, interface.entries()) == []


@pytest.mark.parametrize(
    ("function", "broken"),
    [
        (lambda a, b=1, c=2: None, []),
        (lambda a=0, b=1: None, []),
        (lambda a: None, ["f b", "f b position=2"]),
        (lambda a, c=2, b=1: None, ["f b position=2"]),
        (lambda a, b: None, ["f b required"]),
        (lambda a, b=1, *, c: None, ["f c required"]),
    ],
    ids=["added", "made optional", "removed", "moved", "made required", "added as required"],
)
def test_only_a_change_that_breaks_a_caller_counts(function, broken):
    released = set(interface.member("f", lambda a, b=1: None))
    current = {*interface.member("f", function), *interface.member("new", lambda needed: None)}
    assert interface.broken_promises(released, current) == broken


def test_the_manual_names_every_function_argument_and_attribute():
    page = (HERE.parents[1] / "docs" / "python.md").read_text(encoding="utf-8")
    named = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", page))))
    public = {entry.removesuffix(" required").split()[-1] for entry in interface.python() if "=" not in entry}
    assert public - named == set()


def test_type_checkers_see_the_names_that_are_imported_lazily():
    tree = ast.parse(Path(uncertainty.__file__).read_text(encoding="utf-8"))
    homes = {a.name: node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom) for a in node.names}
    for name in {*uncertainty.__all__, *uncertainty._HOMES} - {"__version__"}:
        assert name in uncertainty.__all__ and homes[name] == getattr(uncertainty, name).__module__
