"""Record how the mean and the limits of the uncertainty interval converge as draws are added."""

import numpy as np
import xarray as xr

from uncertainty.core.cells import leading_cell
from uncertainty.engine.session import Session
from uncertainty.summary.intervals import STATISTICS
from uncertainty.summary.reductions import plan_statistics

_TRACKED = ("mean", "lower", "upper", "mean_mc_error", "lower_mc_error", "upper_mc_error")
_MOST_TRACKED_OUTPUTS = 8


def convergence(session: Session, draws: int) -> xr.Dataset:
    """Compute the statistics of the first headline outputs for increasing numbers of draws.

    Each output is followed in its leading cell, whose labels are in the attribute `cell`.
    """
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
