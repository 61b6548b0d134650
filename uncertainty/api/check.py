"""`uncertainty.check`."""

from dataclasses import dataclass

from uncertainty.api.planning import make_plan
from uncertainty.engine.forecast import Estimate, estimate_run, shortages
from uncertainty.errors import Finding
from uncertainty.study.loading import StudyLike, load_study


@dataclass(frozen=True)
class Checked:
    """What was read, what is worth knowing about it, and what a run will need."""

    facts: dict[str, str]
    findings: list[Finding]
    sources: dict[str, list[str]]  # the names of the varying parameters, by source
    estimate: Estimate


def check(study: StudyLike, *, draws: int | None = None) -> Checked:
    """Validate a study and its data without running it; raises `InputError` as a run would."""
    plan = make_plan(load_study(study, draws=draws))
    sources: dict[str, list[str]] = {}
    for parameter in plan.simulator.sampler.varying:
        sources.setdefault(parameter.source, []).append(parameter.name)
    estimate = estimate_run(plan)
    facts, findings = plan.info.facts, [*plan.info.findings, *shortages(plan, estimate)]
    if plan.study.optimize:
        from uncertainty.optimization.problem import as_optimized
        from uncertainty.optimization.step import plan_optimization

        info = plan_optimization(make_plan(as_optimized(plan.study)), plan.study)[0].info
        facts, findings = info.facts | facts, list(dict.fromkeys([*findings, *info.findings]))
    return Checked(facts, findings, sources, estimate)
