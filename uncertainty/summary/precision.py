"""Add draws until the bands' edges are known well enough, and record how they settled."""

import math

import numpy as np
import xarray as xr

from uncertainty.core.cells import leading_cell
from uncertainty.engine.experiment import MonteCarlo
from uncertainty.engine.session import Session
from uncertainty.errors import Finding
from uncertainty.summary.bands import STATISTICS, edge_precision
from uncertainty.summary.reductions import plan_statistics, reduce_outputs

_FIRST_LOOK = 2048  # with fewer draws the Monte Carlo error is itself too rough to stop on
_GROWTH = (1.25, 4.0)
_STEP = 256
_TRACKED = ("mean", "lower", "upper", "mean_mc_error", "lower_mc_error", "upper_mc_error")
_MOST_TRACKED_OUTPUTS = 8


def draw_enough(session: Session) -> tuple[int, list[Finding]]:
    """Fill the draws; returns their number, with a warning if the cap came before the precision.

    Each step follows from the draws so far and nothing else, so every cluster stops at the same draw.
    """
    plan, settings = session.plan, session.plan.study.run
    experiment = MonteCarlo(plan.simulator)
    if settings.precision is None:
        session.fill(experiment, settings.draws)
        return settings.draws, []
    outputs = plan.chosen(settings.precision_outputs, "run.precision_outputs")
    cap = max(settings.draws, settings.max_draws)
    draws = min(max(settings.draws, _FIRST_LOOK), cap)
    while True:
        session.fill(experiment, draws)
        reduced = reduce_outputs(session, "precision", "draws", outputs, plan_statistics(plan), draws)
        reached, worst = max((float(edge_precision(bands).max()), name) for name, bands in reduced.items())
        if reached <= settings.precision or draws == cap:
            break
        growth = np.clip(1.1 * (reached / settings.precision) ** 2, *_GROWTH)
        draws = min(cap, _STEP * math.ceil(draws * growth / _STEP))
    session.store.note(precision={"wanted": settings.precision, "reached": reached})
    message = (
        f"After {draws:,} draws an edge of {worst} is known to {100 * reached:.2g} % of its band's width, not to "
        f"{100 * settings.precision:g} %. Raise run.max_draws, or name other run.precision_outputs."
    )
    return draws, [Finding("warning", "precision", message)] if reached > settings.precision else []


def convergence(session: Session, draws: int) -> xr.Dataset:
    """The leading cell of the first headlines after ever more `draws`; the attribute `cell` has its labels."""
    counts = sorted({round(draws / 2 ** (step / 2)) for step in range(13)} - set(range(32)) | {draws})
    statistics, kept = plan_statistics(session.plan), [STATISTICS.index(name) for name in _TRACKED]
    arrays = {}
    for output in session.plan.headlines[:_MOST_TRACKED_OUTPUTS]:
        cell = leading_cell(output.coords)
        index = [list(output.coords[name]).index(label) for name, label in cell.items()]
        box = tuple(slice(i, i + 1) for i in index)
        values = session.store.address.array(f"draws/{output.name}").read(box, stop=draws).ravel()
        labels = {name: np.asarray(label).item() for name, label in cell.items()}
        table = np.concatenate([statistics(values[None, :count]) for count in counts])[:, kept]
        arrays[output.name] = (("draws", "statistic"), table, {"units": output.unit, "cell": labels})
    return xr.Dataset(arrays, {"draws": counts, "statistic": list(_TRACKED)}, {"outputs": list(arrays)})
