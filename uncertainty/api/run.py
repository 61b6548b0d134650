"""`uncertainty.run`."""

from os import PathLike
from typing import Unpack

from uncertainty.api.execution import ExecutionOptions
from uncertainty.api.planning import make_plan
from uncertainty.api.result import Result, open_store
from uncertainty.comparison.step import comparison_step
from uncertainty.engine.lifecycle import Execution
from uncertainty.engine.run import run_plan
from uncertainty.ipcc.step import reporting_step
from uncertainty.sensitivity.step import sensitivity_step
from uncertainty.study.loading import StudyLike, load_study
from uncertainty.study.schema import Study
from uncertainty.summary.precision import draw_enough
from uncertainty.summary.step import summary_step

STEPS = (summary_step, comparison_step, reporting_step, sensitivity_step)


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
    return run_study(load_study(study, draws=draws, seed=seed), execution)


def run_study(study: Study, execution: Execution) -> Result:
    """Run a validated study through all steps."""
    return open_store(run_plan(make_plan(study), execution, draw_enough, STEPS).location)
