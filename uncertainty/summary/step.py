"""The groups `summary` and `differences`: each output's statistics over the draws."""

import functools
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import xarray as xr

from uncertainty.arrays import Floats
from uncertainty.core.cells import (
    SCENARIO,
    compares_scenarios,
    difference,
    is_time_series,
)
from uncertainty.core.model import Output
from uncertainty.engine.labelling import gathered, labelled
from uncertainty.engine.run import RunState
from uncertainty.engine.session import Session
from uncertainty.summary.convergence import convergence
from uncertainty.summary.intervals import STATISTICS, path_statistics
from uncertainty.summary.reductions import plan_statistics, reduce_differences, reduce_outputs
from uncertainty.summary.simultaneous_band import SIMULTANEOUS, simultaneous_band
from uncertainty.summary.targets import target_probabilities

MOST_PATHS = 32_768  # a simultaneous band needs all years of a draw at once, so it rests on no more draws

_LOWER, _UPPER = STATISTICS.index("lower"), STATISTICS.index("upper")


def summary_step(run: RunState) -> Iterator[tuple[str, xr.Dataset]]:
    """Yield the statistics of all outputs and of their differences, the targets and the record of convergence."""
    session, draws = run.session, run.draws
    yield "summary", summarise(session, draws)
    if differences := summarise_differences(session, draws):
        yield "differences", differences
    if session.plan.study.run.targets:
        yield "targets", target_probabilities(session, draws)
    yield "convergence", convergence(session, draws)


def summarise(session: Session, draws: int) -> xr.Dataset:
    """Compute the group `summary`: each output with the dimension `statistic` in place of `draw`."""
    plan = session.plan
    return _summary(session, plan.simulator.model.outputs, plan.central, reduce_outputs, draws)


def summarise_differences(session: Session, draws: int) -> xr.Dataset:
    """Compute the group `differences`: the statistics of each scenario minus the first.

    It covers the headline outputs, the outputs that rank the scenarios, and their terms.
    """
    every = session.plan.simulator.model.outputs
    names = {o.name for o in session.plan.headlines} | {name for o in every if o.better for name in (o.name, *o.terms)}
    outputs = [output for output in every if output.name in names and compares_scenarios(output)]
    central = {}
    for output in outputs:
        values = session.plan.central[output.name]
        central[output.name] = difference(values, values.take([0], list(output.coords).index(SCENARIO)))
    return _summary(session, outputs, central, reduce_differences, draws)


def _summary(
    session: Session,
    outputs: Sequence[Output],
    central: dict[str, Floats],
    reduce: Callable[..., dict[str, Floats]],
    draws: int,
) -> xr.Dataset:
    confidence = session.plan.study.run.confidence
    label = "bands" if reduce is reduce_outputs else "differences"
    pointwise, series = plan_statistics(session.plan), list(filter(is_time_series, outputs))
    if draws <= MOST_PATHS:
        both = functools.partial(path_statistics, **pointwise.keywords)
        tables = reduce(session, label, "draws", series, both, draws, 1)
        joint = {name: table[..., len(STATISTICS) :] for name, table in tables.items()}
    else:
        compiled = session.plan.simulator.sampler.compiled
        over_years = functools.partial(simultaneous_band, confidence=confidence, compiled=compiled)
        tables, joint = {}, reduce(session, f"{label} over all years", "draws", series, over_years, MOST_PATHS, 1)
    rest = [output for output in outputs if output.name not in tables]
    tables |= reduce(session, f"other {label}" if tables else label, "draws", rest, pointwise, draws)
    arrays = {}
    for output in outputs:
        bands = tables[output.name][..., : len(STATISTICS)]
        lower, upper = bands[..., _LOWER], bands[..., _UPPER]
        whole = joint.get(output.name, np.stack([lower, upper, np.full_like(lower, confidence)], axis=-1))
        edges = [np.minimum(whole[..., 0], lower), np.maximum(whole[..., 1], upper), whole[..., 2]]
        values = np.concatenate([central[output.name][..., None], bands, np.stack(edges, axis=-1)], axis=-1)
        arrays[output.name] = labelled(output, values, statistic=["central", *STATISTICS, *SIMULTANEOUS])
    return gathered(arrays)
