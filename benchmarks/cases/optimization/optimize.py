"""Zell's grid of 6 interest rates, 8 carbon prices and 3 levels of timber prices, for 5 species groups."""

import re
import resource
import tempfile
from collections.abc import Iterator
from pathlib import Path

import uncertainty
from benchmarks.measure import Row, command_usage, within


def run() -> Iterator[Row]:
    """Whole commands, with their reports; the first call compiles the kernels."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        study = uncertainty.init(folder, example="carbon-price")
        text = re.sub(r"(?m)^reoptimized_draws = \d+", "reoptimized_draws = 0", study.read_text(encoding="utf-8"))
        (folder / "grid.toml").write_text(text, encoding="utf-8")
        command_usage("check", study.name, folder=folder)
        for place, flags in (("threads", ()), ("two workers", ("--workers", "2"))):
            before = _processor_seconds()
            usage = command_usage("optimize", "grid.toml", "-o", f"{place}.zarr", *flags, folder=folder)
            row = within(f"Zell's grid of 144 optima, 8 of them replayed in 2,000 draws, on {place}", usage, 30, 1.5)
            yield row._replace(measured=f"{row.measured}; {_processor_seconds() - before:.0f} s of processor time")


def _processor_seconds() -> float:
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime
