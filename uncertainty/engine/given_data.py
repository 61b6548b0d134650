"""The group `sensitivity` of a run, from its stored draws and without any further run of the model."""

import math
from dataclasses import replace

import numpy as np
import xarray as xr

from uncertainty.analysis.given_data import MEASURES, GivenData
from uncertainty.engine.reductions import labelled
from uncertainty.engine.session import Session
from uncertainty.sampling.distributions import Floats
from uncertainty.sampling.sampler import Sampler
from uncertainty.store.slabs import boxes, slabs

FEWEST_DRAWS = 64

_MOST_LABELS = 12  # a longer vector's single numbers mean little
_FIRST_DRAWS = (1024, 16_384)  # the range of how many draws are used
_MOST_SUMS = 2**29  # inputs × cells × draws
_MOST_VALUES = 2**22  # inputs × draws, and cells × draws


def given_data_indices(session: Session, draws: int) -> xr.Dataset | None:
    """`NAME_rank_correlation` and `NAME_first_order` for each single input; `None` if there is no such input."""
    plan, sampler = session.plan, session.plan.simulator.sampler
    varying = {parameter.name for parameter in sampler.varying}  # a scenario's parameter has the ranks of the study's
    short = tuple(p for p in sampler.varying if len(p.labels) <= _MOST_LABELS and p.paired_with not in varying)
    names = [name for p in short for name in [f"{p.name}[{label}]" for label in p.labels] or [p.name]]
    if not names:
        return None
    cells = sum(math.prod(output.shape) for output in plan.headlines)
    affordable = min(_MOST_SUMS // (len(names) * cells), _MOST_VALUES // max(len(names), cells))
    used = min(draws, int(np.clip(affordable // 256 * 256, *_FIRST_DRAWS)))
    given, arrays = GivenData(_inputs(replace(sampler, varying=short), used)), {}
    for output in plan.headlines:
        stored = session.store.address.array(f"draws/{output.name}")
        measures = np.empty((*output.shape, len(MEASURES), len(names)))
        for box in boxes(stored, 0):
            parts = [given.measures(slab) for slab in slabs(stored, box, used)]
            measures[box] = np.concatenate(parts).reshape(measures[box].shape)
        for index, measure in enumerate(MEASURES):
            arrays[f"{output.name}_{measure}"] = labelled(output, measures[..., index, :], unit="1", factor=names)
    attrs = {
        "method": "given-data",
        "draws": used,
        "outputs": [output.name for output in plan.headlines],
        "left_out": [parameter.name for parameter in sampler.varying if len(parameter.labels) > _MOST_LABELS],
        "correlated": [name for copula in sampler.copulas for name in copula.names],
        **dict(zip((f"{measure}_by_chance" for measure in MEASURES), given.by_chance(), strict=True)),
    }
    return xr.Dataset(arrays, attrs=attrs)


def _inputs(sampler: Sampler, draws: int) -> Floats:
    """Drawn again, which gives the stored values and is quicker than reading a hundred arrays."""
    values = sampler.draw(0, draws)
    return np.vstack([values[parameter.name] for parameter in sampler.varying])
