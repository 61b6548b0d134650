"""The ordinary run, step by step."""

from dataclasses import asdict

from uncertainty.comparison.step import compare_scenarios
from uncertainty.engine.lifecycle import Execution, open_session
from uncertainty.engine.plan import Plan
from uncertainty.ipcc.step import write_reporting_tables
from uncertainty.sensitivity.step import analyze
from uncertainty.store.layout import Address
from uncertainty.summary.precision import convergence, draw_enough
from uncertainty.summary.step import summarise, summarise_differences, target_probabilities


def run_plan(plan: Plan, execution: Execution) -> Address:
    """Draw, summarise, explain, and return where the finished store lies."""
    with open_session(plan, execution, "run") as session:
        store = session.store
        draws, findings = draw_enough(session)
        store.note(draws=draws)
        summary = summarise(session, draws)
        store.write("summary", summary)
        if differences := summarise_differences(session, draws):
            store.write("differences", differences)
        if comparison := compare_scenarios(session, draws):
            store.write("comparison", comparison)
        if plan.study.run.targets:
            store.write("targets", target_probabilities(session, draws))
        store.write("convergence", convergence(session, draws))
        write_reporting_tables(session, summary, draws)
        if findings := findings + analyze(session, summary, draws):
            store.note(findings=[*store.attrs["findings"], *map(asdict, findings)])
    return session.store.address
