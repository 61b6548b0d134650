"""`uncertainty.optimize`."""

from os import PathLike
from typing import Unpack

from uncertainty.api.execution import ExecutionOptions
from uncertainty.api.planning import make_plan
from uncertainty.api.result import Result, open_store
from uncertainty.engine.lifecycle import Execution
from uncertainty.optimization.problem import as_optimized
from uncertainty.optimization.step import optimize_plan, plan_optimization
from uncertainty.study.loading import StudyLike, load_study


def optimize(
    study: StudyLike,
    output: str | PathLike[str] | None = None,
    *,
    draws: int | None = None,
    seed: int | None = None,
    **options: Unpack[ExecutionOptions],
) -> Result:
    """Find the best harvest at each price of `[optimize]`; the results are in `optimum`, `replay` and `reoptimized`.

    `draws` are those in which the optimal schedules are replayed. The `options` are those of `run`.
    """
    execution = Execution(output=output, **options)
    loaded = load_study(study, draws=draws, seed=seed)
    plan, programme = plan_optimization(make_plan(as_optimized(loaded)), loaded)
    return open_store(optimize_plan(plan, programme, execution).location)
