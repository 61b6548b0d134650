"""`uncertainty.check`."""

from dataclasses import dataclass

from uncertainty.engine.forecast import Estimate, estimate_run, shortages
from uncertainty.engine.plan import make_plan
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
    facts, findings = plan.account.facts, [*plan.account.findings, *shortages(plan, estimate)]
    if plan.study.optimize:
        from uncertainty.optimization.step import plan_optimization

        account = plan_optimization(plan.study)[0].account
        facts, findings = account.facts | facts, list(dict.fromkeys([*findings, *account.findings]))
    return Checked(facts, findings, sources, estimate)
