"""The group `summary`: each output's statistics over the draws."""

import functools

import numpy as np
import xarray as xr

from uncertainty.analysis.bands import STATISTICS, band_statistics
from uncertainty.engine.experiment import MonteCarlo
from uncertainty.engine.session import Session


def summarise(session: Session, draws: int) -> xr.Dataset:
    """The same names as in `draws`, with `statistic` for `draw`."""
    plan = session.plan
    variables = [v for v in MonteCarlo(plan.simulator).variables if v.group == "draws"]
    statistics = functools.partial(band_statistics, confidence=plan.study.run.confidence)
    reduced = session.reduce("bands", [variable.path for variable in variables], statistics, draws)
    return xr.Dataset(
        {
            variable.name: xr.DataArray(
                np.concatenate([plan.central[variable.name][..., None], reduced[variable.path]], axis=-1),
                dims=(*variable.coords, "statistic"),
                coords={name: list(labels) for name, labels in variable.coords.items()},
                attrs=dict(variable.attrs),
            )
            for variable in variables
        },
        coords={"statistic": ["central", *STATISTICS]},
    )
