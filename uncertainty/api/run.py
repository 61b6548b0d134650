"""`uncertainty.run`."""

from os import PathLike

from distributed import Client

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
    workers: int | None = None,
    scheduler: str | None = None,
    client: Client | None = None,
    resume: bool = False,
    force: bool = False,
    progress: bool = False,
) -> Result:
    """Run a study (a TOML file, or a mapping with its keys) into the Zarr store `output`."""
    execution = Execution(
        output=output,
        workers=workers,
        scheduler=scheduler,
        client=client,
        resume=resume,
        force=force,
        progress=progress,
    )
    return open_store(run_plan(make_plan(load_study(study, draws=draws, seed=seed)), execution).location)
