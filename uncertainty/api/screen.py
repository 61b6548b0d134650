"""`uncertainty.screen`."""

from os import PathLike
from typing import Unpack, get_args

from uncertainty.api.execution import ExecutionOptions
from uncertainty.api.planning import make_plan
from uncertainty.api.result import Result, open_store
from uncertainty.engine.lifecycle import Execution
from uncertainty.errors import InputError, suggestion
from uncertainty.sensitivity.factors import Grouping
from uncertainty.sensitivity.screening import DEFAULT_DRAWS, Method, screen_plan
from uncertainty.study.loading import StudyLike, load_study


def screen(
    study: StudyLike,
    output: str | PathLike[str] | None = None,
    *,
    method: Method,
    by: Grouping = "source",
    draws: int | None = None,
    seed: int | None = None,
    **options: Unpack[ExecutionOptions],
) -> Result:
    """Find the inputs that make the bands; the results are in the group `sensitivity`.

    A draw costs about one run of the model for each factor, so `draws` is not the study's: by default it is
    1,024 for "sobol" and 64 for "morris". The `options` are those of `run`.
    """
    for flag, given, known in (("--method", method, get_args(Method)), ("--by", by, get_args(Grouping))):
        if given not in known:
            raise InputError(f'{flag}: "{given}" is not known. {suggestion(str(given), known)}')
    execution = Execution(output=output, **options)
    plan = make_plan(load_study(study, draws=DEFAULT_DRAWS[method] if draws is None else draws, seed=seed))
    return open_store(screen_plan(plan, execution, method, by).location)
