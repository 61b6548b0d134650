"""Forest studies of any size on a synthetic inventory, as files."""

import shutil
from pathlib import Path

from benchmarks.measure import Usage, command_usage
from uncertainty.examples.demo import files

HARVEST_FACTORS = {"baseline": 1.0, "set_aside": 0.0, "less": 0.5, "more": 1.25, "most": 1.5}
_STUDY = """
[run]
synthetic = true
sensitivity = {sensitivity}

[inventory]
trees = "synthetic_trees.csv"
plots = "synthetic_plots.csv"

[projection]
growth = "{growth}"
years = {years}
"""


def write_inventory(folder: Path, plots: int) -> int:
    """Returns the living trees of a survey, as the mean of the two."""
    folder.mkdir(exist_ok=True)
    tables = files(plots)
    for name, text in tables.items():
        (folder / name).write_text(text, encoding="utf-8")
    return tables["synthetic_trees.csv"].count(",live,") // 2


def write_study(folder: Path, years: int, growth: str = "matrix", *, sensitivity: bool = False) -> None:
    """`study.toml`, with five scenarios."""
    text = _STUDY.format(sensitivity=str(sensitivity).lower(), growth=growth, years=years)
    text += "".join(f"\n[scenarios.{name}]\nharvest_factor = {factor}\n" for name, factor in HARVEST_FACTORS.items())
    (folder / "study.toml").write_text(text, encoding="utf-8")


def run_study(folder: Path, draws: int) -> Usage:
    """The whole command, into a new `run.zarr`."""
    shutil.rmtree(folder / "run.zarr", ignore_errors=True)
    return command_usage("run", "study.toml", "-o", "run.zarr", "--draws", str(draws), folder=folder)
