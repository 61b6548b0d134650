"""Rules about names that hold for the whole source."""

import ast
import re
from collections import defaultdict
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
SUBJECT_WORDS = re.compile(
    "forest|inventory|biomass|soil|harvest|carbon|hwp|pool|scenario|categor|ipcc|sensitivit|optimi[sz]|optimum"
    "|emission|stock|substitution|total.effect|account(ed|ing)|approach.?[12]|comparison|differences|calibration"
    "|budget|delta.method|morris|sobol|design_runs|slopes|schedules",
    re.IGNORECASE,
)
OTHER_MEANINGS = re.compile("forest-carbon-uncertainty|worker.?pool|ThreadPoolExecutor", re.IGNORECASE)


def test_each_public_class_name_is_defined_once():
    places = defaultdict(list)
    for package in ("uncertainty", "kernels", "cluster"):
        for path in (ROOT / package).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                if isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
                    places[node.name].append(path.relative_to(ROOT).as_posix())
    assert places["Parameter"] == ["uncertainty/sampling/parameter.py"]
    assert {name: paths for name, paths in places.items() if len(paths) > 1} == {}


def subject_words(folder):
    """List each word of a subject in a folder's code, strings, comments and templates, with its place."""
    paths = [path for path in (ROOT / "uncertainty" / folder).rglob("*") if path.suffix in (".py", ".html", ".css")]
    assert paths
    return [
        f"{path.relative_to(ROOT)}:{number}: {word[0]}"
        for path in paths
        for number, line in enumerate(path.read_text(encoding="utf-8").splitlines(), start=1)
        for word in SUBJECT_WORDS.finditer(OTHER_MEANINGS.sub("", line))
    ]


@pytest.mark.parametrize("folder", ["engine", "store", "reports"])
def test_a_general_package_names_no_subject(folder):
    assert subject_words(folder) == []


def test_the_search_finds_the_words_in_a_subject():
    assert subject_words("ipcc")
