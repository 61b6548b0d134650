"""The ordinary run, step by step."""

from uncertainty.engine.experiment import MonteCarlo
from uncertainty.engine.lifecycle import Execution, open_session
from uncertainty.engine.plan import Plan
from uncertainty.engine.reporting import write_reporting_tables
from uncertainty.engine.summaries import summarise
from uncertainty.store.layout import Address


def run_plan(plan: Plan, execution: Execution) -> Address:
    """Draw, summarise, and return where the finished store lies."""
    with open_session(plan, execution, "run") as session:
        draws = plan.study.run.draws
        session.fill(MonteCarlo(plan.simulator), draws)
        session.store.root.attrs["draws"] = draws
        summary = summarise(session, draws)
        session.store.write("summary", summary)
        write_reporting_tables(session, summary, draws)
    return session.store.address
