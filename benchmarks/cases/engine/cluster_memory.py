"""Peak memory of whole commands at ten times the draws. The larger store takes 2 GB in the temporary folder."""

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import Row, command_usage

MODEL = """
import numpy as np

def evaluate(inputs):
    stock = inputs["start"] * np.exp(-inputs["rate"] * np.arange(250.0)[:, None])
    return {"stock": stock, "last": stock[-1]}
"""

STUDY = """
[model]
function = "model.py:evaluate"
[parameters]
start = { distribution = "lognormal", mean = 100, cv = 0.1 }
rate = { distribution = "uniform", low = 0.01, high = 0.02 }
"""


def run() -> Iterator[Row]:
    """The sum over client, scheduler and workers, with summaries, sensitivity and the report."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "model.py").write_text(MODEL, encoding="utf-8")
        (folder / "study.toml").write_text(STUDY, encoding="utf-8")
        for place, flags in (("threads", ()), ("two workers", ("--workers", "2"))):
            peaks = []
            for draws in (100_000, 1_000_000):
                peaks.append(command_usage("run", "study.toml", "--draws", str(draws), *flags, folder=folder).peak_gb)
                shutil.rmtree(folder / "outputs")
            growth = peaks[1] / peaks[0] - 1
            measured = f"{100 * growth:+.0f} % ({peaks[0]:.2f} GB, {peaks[1]:.2f} GB)"
            yield Row(f"Memory at 1,000,000 draws against 100,000, {place}", measured, "within 20 %", growth <= 0.2)
