"""The list of slow tests in conftest.py stays in step with the tree."""

from pathlib import Path

from tests.conftest import SLOW


def test_every_slow_file_or_folder_exists():
    assert [name for name in SLOW if not (Path(__file__).parent / name).exists()] == []
