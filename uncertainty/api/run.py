"""`uncertainty.run`."""

from os import PathLike
from typing import Unpack

from uncertainty.api.execution import ExecutionOptions
from uncertainty.api.result import Result, open_store
from uncertainty.engine.lifecycle import Execution
from uncertainty.engine.plan import make_plan
from uncertainty.engine.run import run_plan
from uncertainty.study.loading import StudyLike, load_study


def run(
    study: StudyLike,
    output: str | PathLike[str] | None = None,
    *,
    draws: int | None = None,
    seed: int | None = None,
    **options: Unpack[ExecutionOptions],
) -> Result:
    """Run a study (a TOML file, or a mapping with its keys) into the Zarr store `output`.

    The `options` are workers, scheduler, client, resume, force and progress.
    """
    execution = Execution(output=output, **options)
    return open_store(run_plan(make_plan(load_study(study, draws=draws, seed=seed)), execution).location)
