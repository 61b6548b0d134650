"""The groups `summary` and `differences`: each output's statistics over the draws."""

import functools
from collections.abc import Callable, Sequence

import numpy as np
import xarray as xr

from uncertainty.analysis.bands import SIMULTANEOUS, STATISTICS, band_statistics, path_statistics, simultaneous_band
from uncertainty.analysis.cells import SCENARIO, YEAR, compares_scenarios, difference
from uncertainty.engine.labelling import gathered, labelled
from uncertainty.engine.plan import Plan
from uncertainty.engine.reductions import reduce_differences, reduce_outputs
from uncertainty.engine.session import Session
from uncertainty.models.protocol import Output
from uncertainty.sampling.distributions import Floats

MOST_PATHS = 32_768  # a simultaneous band needs all years of a draw at once, so it rests on no more draws

_LOWER, _UPPER = STATISTICS.index("lower"), STATISTICS.index("upper")


def summarise(session: Session, draws: int) -> xr.Dataset:
    """The same names as in `draws`, with `statistic` for `draw`."""
    plan = session.plan
    return _summary(session, plan.simulator.model.outputs, plan.central, reduce_outputs, draws)


def summarise_differences(session: Session, draws: int) -> xr.Dataset:
    """The same for each scenario less the first, of the headlines and of all that ranks scenarios."""
    every = session.plan.simulator.model.outputs
    names = {o.name for o in session.plan.headlines} | {name for o in every if o.better for name in (o.name, *o.terms)}
    outputs = [output for output in every if output.name in names and compares_scenarios(output)]
    central = {}
    for output in outputs:
        values = session.plan.central[output.name]
        central[output.name] = difference(values, values.take([0], list(output.coords).index(SCENARIO)))
    return _summary(session, outputs, central, reduce_differences, draws)


def plan_statistics(plan: Plan) -> functools.partial[Floats]:
    """`band_statistics` for the study's confidence and design."""
    replicate = plan.simulator.sampler.design.replicate
    return functools.partial(band_statistics, confidence=plan.study.run.confidence, replicate=replicate)


def _summary(
    session: Session,
    outputs: Sequence[Output],
    central: dict[str, Floats],
    reduce: Callable[..., dict[str, Floats]],
    draws: int,
) -> xr.Dataset:
    confidence = session.plan.study.run.confidence
    label = "bands" if reduce is reduce_outputs else "differences"
    pointwise, series = plan_statistics(session.plan), [o for o in outputs if len(o.coords.get(YEAR, ())) > 1]
    if draws <= MOST_PATHS:
        both = functools.partial(path_statistics, **pointwise.keywords)
        tables = reduce(session, label, "draws", series, both, draws, 1)
        joint = {name: table[..., len(STATISTICS) :] for name, table in tables.items()}
    else:
        over_years = functools.partial(simultaneous_band, confidence=confidence)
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
