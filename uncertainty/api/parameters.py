"""`uncertainty.parameters` lists a study's parameters, and `uncertainty.tree_carbon` tabulates carbon per tree."""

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
    """List every parameter of a study with its value, distribution and provenance.

    Parameters
    ----------
    study : path or dict, optional
        A study file, its folder, or a dict with the same keys. The default is the demo.

    Returns
    -------
    xarray.Dataset
        The variables ``value``, ``source``, ``distribution``, ``unit``, ``shared_by``, ``origin``, ``reference`` and
        ``varies``, along the dimension ``parameter``.

    Examples
    --------
    >>> import uncertainty
    >>> study = uncertainty.init("planting", "own-model")
    >>> uncertainty.parameters(study)["value"].sel(parameter="area_ha").item()
    '1200'
    """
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
    """Tabulate the carbon per tree, with uncertainty intervals, by the biomass equations of a study.

    Parameters
    ----------
    study : path or dict, optional
        A study with an ``[inventory]``. The default is the demo.
    species : str or sequence of str, optional
        The species to tabulate. By default they are taken from the inventory.
    dbh_cm : sequence of float, optional
        The diameters at breast height, in cm. The default is a regular grid.
    height_m : sequence of float, optional
        The tree heights, in m. The default is a regular grid.

    Returns
    -------
    xarray.Dataset
        Values in kg by ``species``, ``dbh_cm`` and ``height_m``. The interval from ``lower`` to ``upper`` holds for
        the mean ``carbon`` of many such trees, and ``one_tree_lower`` to ``one_tree_upper`` holds for a single tree.

    Examples
    --------
    >>> import uncertainty
    >>> tree = uncertainty.tree_carbon(species="spruce", dbh_cm=[30], height_m=[25]).squeeze()
    >>> bool(tree["one_tree_lower"] < tree["lower"] < tree["carbon"])
    True
    """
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
