"""`uncertainty.init` and `uncertainty.demo`."""

import shlex
import tempfile
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from uncertainty.errors import InputError
from uncertainty.examples.catalogue import write_example, write_new_files

if TYPE_CHECKING:
    from uncertainty.api.result import Result


def init(
    folder: str | PathLike[str], example: str | None = None, *, from_files: Sequence[str | PathLike[str]] = ()
) -> Path:
    """Write `study.toml` into `folder` and return its path.

    It is an example with its data (by default the demo), or a draft for the user's own inventory in `from_files`.
    """
    if not from_files:
        return write_example(example or "demo", Path(folder))
    if example is not None:
        raise InputError("--example and --from exclude each other. Give one of them.")
    from uncertainty.forest.inventory.drafting.study import draft_study

    files = [from_files] if isinstance(from_files, str | PathLike) else from_files
    write_new_files(Path(folder), {"study.toml": draft_study([Path(file) for file in files], Path(folder))})
    return Path(folder) / "study.toml"


def demo(*, draws: int | None = None, progress: bool = False) -> "Result":
    """Run the bundled synthetic study into outputs/demo.zarr, replacing an earlier demo."""
    from uncertainty.api.run import run_study
    from uncertainty.engine.placement import Execution
    from uncertainty.study.loading import load_study

    with tempfile.TemporaryDirectory() as folder:
        study = load_study(init(folder), draws=draws)
        again = f"cd {shlex.quote(str(Path.cwd()))} && uncertainty demo --draws {study.run.draws}"  # its study is gone
        execution = Execution(output="outputs/demo.zarr", force=True, progress=progress, resume_command=again)
        return run_study(study, execution)
