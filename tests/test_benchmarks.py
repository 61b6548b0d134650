"""The baseline of the whole command must keep up with the product."""

import subprocess
import sys
from pathlib import Path

import numpy as np

from benchmarks.beside_numpy import largest_gap, stored_tables
from benchmarks.numpy_study import UNNEEDED
from benchmarks.synthetic_study import write_inventory, write_study


def test_numpy_alone_gives_the_summaries_of_a_run(run, tmp_path):
    write_inventory(tmp_path, 100)
    write_study(tmp_path, years=5)
    command = [sys.executable, "-m", "benchmarks.numpy_study", tmp_path / "study.toml", "40", tmp_path / "numpy.npz"]
    subprocess.run(command, check=True, cwd=Path(__file__).parents[1])
    tables = {name: table for name, table in np.load(tmp_path / "numpy.npz").items() if name != UNNEEDED}
    assert largest_gap(stored_tables(run(tmp_path / "study.toml", draws=40).path), tables) < 1e-8
