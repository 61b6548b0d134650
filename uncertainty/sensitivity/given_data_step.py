"""The group `sensitivity` of a run, from its stored draws and without any further run of the model."""

import functools
import math
import threading
import uuid
from typing import NamedTuple

import numpy as np
import xarray as xr

from uncertainty.arrays import Floats
from uncertainty.engine.experiment import MonteCarlo
from uncertainty.engine.labelling import gathered, labelled
from uncertainty.engine.session import Session
from uncertainty.sampling.parameter import Parameter
from uncertainty.sampling.random_key import RandomKey
from uncertainty.sensitivity.given_data import MEASURES, GivenDataEstimator, significance_thresholds
from uncertainty.store.layout import Address
from uncertainty.summary.reductions import reduce_outputs

FEWEST_DRAWS = 64

_READING = threading.Lock()
_MOST_LABELS = 12  # a longer vector's single numbers mean little
_FIRST_DRAWS = (1024, 16_384)  # the range of how many draws are used
_MOST_SUMS = 2**29  # inputs × cells × draws
_MOST_VALUES = 2**22  # inputs × draws, and cells × draws


def given_data_indices(session: Session, draws: int) -> xr.Dataset | None:
    """Compute `NAME_rank_correlation` and `NAME_first_order` for each scalar input, or None if there is none."""
    plan, sampler = session.plan, session.plan.simulator.sampler
    varying = {parameter.name for parameter in sampler.varying}  # a scenario's parameter has the ranks of the study's
    short = tuple(p for p in sampler.varying if _shows_in_draws(p) and p.paired_with not in varying)
    names = [name for p in short for name in [f"{p.name}[{label}]" for label in p.labels] or [p.name]]
    if not names:
        return None
    cells = sum(math.prod(output.shape) for output in plan.headlines)
    affordable = min(_MOST_SUMS // (len(names) * cells), _MOST_VALUES // max(len(names), cells))
    used = min(draws, int(np.clip(affordable // 256 * 256, *_FIRST_DRAWS)))
    places = MonteCarlo(plan.simulator).parameter_places()
    inputs = _StoredInputs(session.store.address, tuple(places[p.name] for p in short), used, uuid.uuid4().hex)
    reduced = reduce_outputs(session, "sensitivity", "draws", plan.headlines, inputs.measures, used)
    arrays = {
        f"{output.name}_{measure}": labelled(output, reduced[output.name][..., index, :], unit="1", factor=names)
        for output in plan.headlines
        for index, measure in enumerate(MEASURES)
    }
    attrs = {
        "method": "given-data",
        "draws": used,
        "outputs": [output.name for output in plan.headlines],
        "left_out": [parameter.name for parameter in sampler.varying if not _shows_in_draws(parameter)],
        "correlated": sampler.correlated,
        **dict(
            zip(
                (f"{measure}_by_chance" for measure in MEASURES), significance_thresholds(len(names), used), strict=True
            )
        ),
    }
    return gathered(arrays, **attrs)


def _shows_in_draws(parameter: Parameter) -> bool:
    """Tell whether the indices mean anything for a parameter. They do not for a long vector or a random key.

    Neighbouring keys give unrelated events, so a key would get an index of 0 however much the events matter.
    """
    return len(parameter.labels) <= _MOST_LABELS and not isinstance(parameter.distribution, RandomKey)


class _StoredInputs(NamedTuple):
    """The place of the drawn inputs in the store: the array of each input, and its row if the array is shared."""

    address: Address
    places: tuple[tuple[str, int | None], ...]
    draws: int
    run: str  # tells a worker that has seen this store before that it may have changed

    def measures(self, outputs: Floats) -> Floats:
        with _READING:
            given = _given_data(self)
        return given.measures(outputs)


@functools.lru_cache(maxsize=1)
def _given_data(inputs: _StoredInputs) -> GivenDataEstimator:
    arrays = {path: inputs.address.array(path).read(stop=inputs.draws) for path in dict(inputs.places)}
    return GivenDataEstimator(
        np.vstack([arrays[path] if row is None else arrays[path][row] for path, row in inputs.places])
    )
