"""`uncertainty.init` and `uncertainty.demo`."""

import tempfile
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from uncertainty.examples.catalogue import write_example

if TYPE_CHECKING:
    from uncertainty.api.result import Result


def init(folder: str | PathLike[str], example: str = "demo") -> Path:
    """Write an example's `study.toml` and its data into `folder`; returns the study's path."""
    return write_example(example, Path(folder))


def demo(*, draws: int | None = None, progress: bool = False) -> "Result":
    """Run the bundled synthetic study into outputs/demo.zarr, replacing an earlier demo."""
    from uncertainty.api.run import run

    with tempfile.TemporaryDirectory() as folder:
        return run(init(folder), "outputs/demo.zarr", draws=draws, force=True, progress=progress)
