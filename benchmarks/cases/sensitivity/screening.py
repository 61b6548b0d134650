"""Screening the demo, and what the analyses that come with a run add to it."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import uncertainty
from benchmarks.measure import Row, command_usage, within


def run() -> Iterator[Row]:
    """Whole commands, with their reports; the first call compiles the kernels."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        study = uncertainty.init(folder)
        command_usage("check", study.name, folder=folder)
        for method, by in (("sobol", "source"), ("morris", "parameter")):
            usage = command_usage(
                "screen", study.name, "--method", method, "--by", by, "-o", f"{method}.zarr", folder=folder
            )
            yield within(f"Screening the demo: {method} by {by}", usage, 60, 2)
        explained = command_usage("run", study.name, "-o", "explained.zarr", folder=folder)
        text = study.read_text(encoding="utf-8")
        study.write_text(text.replace("[run]\n", "[run]\nsensitivity = false\n", 1), encoding="utf-8")
        bare = command_usage("run", study.name, "-o", "bare.zarr", folder=folder)
        measured = f"{explained.seconds - bare.seconds:.1f} s on top of {bare.seconds:.1f} s"
        yield Row("Budget, delta method and indices of the demo, with their figures", measured)
