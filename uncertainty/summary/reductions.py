"""Reduce the stored draws of outputs, and of their differences between scenarios."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace

from uncertainty.arrays import Floats
from uncertainty.core.cells import SCENARIO, compares_scenarios, difference_name
from uncertainty.core.model import Output
from uncertainty.engine.plan import Plan
from uncertainty.engine.session import Session
from uncertainty.summary.intervals import interval_statistics

Reduction = Callable[[Floats], Floats]


def reduce_outputs(
    session: Session, label: str, group: str, outputs: Sequence[Output], function: Reduction, draws: int, whole: int = 0
) -> dict[str, Floats]:
    """Apply `function` to the stored draws of the outputs in `group`, and return the results by output name."""
    reduced = session.reduce(label, [f"{group}/{output.name}" for output in outputs], function, draws, whole)
    return {output.name: reduced[f"{group}/{output.name}"] for output in outputs}


def reduce_differences(
    session: Session, label: str, group: str, outputs: Sequence[Output], function: Reduction, draws: int, whole: int = 0
) -> dict[str, Floats]:
    """Apply `function` to each scenario minus the first, draw by draw, for the outputs with several scenarios."""
    axes = {f"{group}/{o.name}": list(o.coords).index(SCENARIO) for o in filter(compares_scenarios, outputs)}
    reduced = session.reduce(label, list(axes), function, draws, whole, axes)
    return {path.removeprefix(f"{group}/"): values for path, values in reduced.items()}


def reduce_with_differences(
    session: Session, label: str, group: str, outputs: Sequence[Output], function: Reduction, draws: int, whole: int = 0
) -> list[tuple[Output, Floats]]:
    """Reduce the outputs and their differences between scenarios. The differences follow as further outputs."""
    plain = reduce_outputs(session, label, group, outputs, function, draws, whole)
    lacking = [output for output in outputs if difference_name(output.name) not in plain]
    compared = reduce_differences(session, f"{label}, differences", group, lacking, function, draws, whole)
    return [(output, plain[output.name]) for output in outputs] + [
        (_as_difference(output), compared[output.name]) for output in outputs if output.name in compared
    ]


def _as_difference(output: Output) -> Output:
    description = f"{output.description}, less the first scenario"
    return replace(output, name=difference_name(output.name), description=description)


def plan_statistics(plan: Plan) -> functools.partial[Floats]:
    """Return `interval_statistics` with the options that follow from the plan."""
    sampler = plan.simulator.sampler
    return functools.partial(
        interval_statistics,
        confidence=plan.study.run.confidence,
        replicate=sampler.design.replicate,
        compiled=sampler.compiled,
    )
