"""`uncertainty.parameters` and `uncertainty.tree_carbon`."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import xarray as xr

from uncertainty.api.planning import make_plan
from uncertainty.engine.provenance import parameter_table
from uncertainty.examples.catalogue import write_example
from uncertainty.sampling.parameter import Parameter
from uncertainty.study.loading import StudyLike, load_study
from uncertainty.study.schema import Study

_MOST_VALUES = 12


def parameters(study: StudyLike | None = None) -> xr.Dataset:
    """Every parameter of a study, or of the demo: value, distribution, unit, who shares it, origin and reference."""
    with _loaded(study) as loaded:
        plan = make_plan(loaded)
    values = np.array([_value(parameter) for parameter in plan.simulator.sampler.parameters], dtype=object)
    table = parameter_table(plan)
    return table.assign(value=("parameter", values))[["value", *table.data_vars]]


def tree_carbon(
    study: StudyLike | None = None,
    *,
    species: str | Sequence[str] = (),
    dbh_cm: Sequence[float] = (),
    height_m: Sequence[float] = (),
) -> xr.Dataset:
    """Look-up tables of carbon per tree with intervals, by the functions of a study or of the demo."""
    from uncertainty.forest.carbon_tables import DRAWS, carbon_tables
    from uncertainty.forest.inventory.reading import read_inventory
    from uncertainty.forest.trees import TreeModel

    with _loaded(study) as loaded:
        if loaded.inventory is None:
            raise loaded.error("inventory", "the study has no trees. Name one with [inventory], or none for the demo.")
        values, trees = make_plan(loaded).simulator.sampler.draw(0, DRAWS), TreeModel(read_inventory(loaded), loaded)
    names = [species] if isinstance(species, str) else species
    return carbon_tables(trees, values, names, np.ravel(dbh_cm).tolist(), np.ravel(height_m).tolist())


@contextmanager
def _loaded(study: StudyLike | None) -> Iterator[Study]:
    if study is not None:
        yield load_study(study)
        return
    with tempfile.TemporaryDirectory() as folder:
        yield load_study(write_example("demo", Path(folder)))


def _value(parameter: Parameter) -> str:
    point = parameter.distribution.point
    if len(point) > _MOST_VALUES:
        return f"{len(point):,} values"
    labels = [f"{label} = " for label in parameter.labels] or [""] * len(point)
    return ", ".join(f"{label}{value:.6g}" for label, value in zip(labels, point, strict=True))
