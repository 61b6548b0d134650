"""The step of a run that explains its uncertainty intervals, with the analyses that cost few further model runs."""

from collections.abc import Callable, Iterator

import xarray as xr

from uncertainty.engine.run import RunState
from uncertainty.engine.simulator import ModelFailure
from uncertainty.errors import Finding
from uncertainty.sensitivity.budget_step import BUDGET_DRAWS, BUDGET_RUNS, budget
from uncertainty.sensitivity.delta_method import directions
from uncertainty.sensitivity.delta_method_step import SLOPES, delta_method
from uncertainty.sensitivity.factors import factors_of
from uncertainty.sensitivity.given_data_step import FEWEST_DRAWS, given_data_indices
from uncertainty.sensitivity.variants import OneAtATime

_RUNS_PER_DRAW = 2  # the default limit of model runs, for the error budget and for the delta method
_SLOW_RUNS_PER_DRAW = 0.5  # for a slow model, so that both together cost no more than the draws


def sensitivity_step(run: RunState) -> Iterator[tuple[str, xr.Dataset]]:
    """Yield the groups `sensitivity`, `budget` and `delta_method`, and add a finding for each that is left out."""
    session, draws = run.session, run.draws
    settings, sampler = session.plan.study.run, session.plan.simulator.sampler
    if not settings.sensitivity or not sampler.varying:
        return
    if draws >= FEWEST_DRAWS and (indices := given_data_indices(session, draws)) is not None:
        yield "sensitivity", indices
    factors, moves = factors_of(sampler, "source"), directions(sampler.varying)
    slow = bool(session.plan.info.seconds_per_draw)
    variants, allowed = len(OneAtATime(factors).labels), (_SLOW_RUNS_PER_DRAW if slow else _RUNS_PER_DRAW) * draws
    asked = draws if settings.budget_draws == "all" else settings.budget_draws
    affordable = [size for size in BUDGET_DRAWS if size * variants <= allowed]
    size = asked or next((size for size in affordable if size * variants <= draws), min(affordable, default=0))
    if size > 1:
        yield from _attempt(run, "budget", BUDGET_RUNS, lambda: budget(session, factors, size))
    else:
        run.findings.append(_skipped_for_cost("error budget", variants * min(BUDGET_DRAWS), slow))
    if not asked and 2 * len(moves) > allowed:
        run.findings.append(_skipped_for_cost("delta method", 2 * len(moves), slow))
    elif moves:
        summary = run.groups["summary"]
        yield from _attempt(run, "delta_method", SLOPES, lambda: delta_method(session, factors, moves, summary))


def _attempt(
    run: RunState, group: str, scratch: str, compute: Callable[[], xr.Dataset]
) -> Iterator[tuple[str, xr.Dataset]]:
    """Yield a group, or warn if the model fails on its inputs. The draws of the run itself stay valid."""
    try:
        yield group, compute()
    except ModelFailure as error:
        run.session.store.discard(scratch)
        run.findings.append(Finding("warning", "sensitivity", f"The {group.replace('_', ' ')} was left out. {error}"))


def _skipped_for_cost(what: str, runs: int, slow: bool) -> Finding:
    return Finding(
        "note",
        "sensitivity",
        f"The {what} was left out, because its {runs:,} runs of the model would cost more than "
        f"{'half' if slow else 'twice'} the draws. "
        f"Take more draws, or ask for it with run.budget_draws = {max(BUDGET_DRAWS)}.",
    )
