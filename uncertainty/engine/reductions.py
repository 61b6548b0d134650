"""Reduce the stored draws of outputs, and of their differences between scenarios, to labelled arrays."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from uncertainty.analysis.cells import SCENARIO, compares_scenarios, difference, difference_name
from uncertainty.engine.session import Session
from uncertainty.models.protocol import Labels, Output
from uncertainty.sampling.distributions import Floats
from uncertainty.sampling.factors import Factor
from uncertainty.store.layout import Address
from uncertainty.store.slabs import Box, boxes, slabs

Reduction = Callable[[Floats], Floats]


def reduce_outputs(
    session: Session, label: str, group: str, outputs: Sequence[Output], function: Reduction, draws: int, whole: int = 0
) -> dict[str, Floats]:
    """`Session.reduce` of the outputs' arrays in `group`, by the name of the output."""
    if not outputs:
        return {}
    reduced = session.reduce(label, [f"{group}/{output.name}" for output in outputs], function, draws, whole)
    return {output.name: reduced[f"{group}/{output.name}"] for output in outputs}


def reduce_differences(
    session: Session, label: str, group: str, outputs: Sequence[Output], function: Reduction, draws: int, whole: int = 0
) -> dict[str, Floats]:
    """The same for each scenario less the first, draw by draw, for those outputs that compare scenarios."""
    address, parts, shapes = session.store.address, [], {}
    for output in filter(compares_scenarios, outputs):
        array, axis = address.array(f"{group}/{output.name}"), list(output.coords).index(SCENARIO)
        shapes[output.name] = array.shape[: array.ndim - 1 - whole]
        for box in boxes(array, whole):
            for scenario in range(box[axis].start, box[axis].stop):
                parts.append((output.name, _at(box, axis, scenario), axis))
    results: dict[str, Floats] = {}
    calls = [(address, f"{group}/{name}", box, axis, draws, function) for name, box, axis in parts]
    for number, reduced in session.map(label, _reduce_difference, calls) if calls else ():
        name, box, _ = parts[number]
        if name not in results:
            results[name] = np.empty(shapes[name] + reduced.shape[1:])
        results[name][box] = reduced.reshape(results[name][box].shape)
    return {name: results[name] for name in shapes}


def reduce_with_differences(
    session: Session, label: str, group: str, outputs: Sequence[Output], function: Reduction, draws: int, whole: int = 0
) -> list[tuple[Output, Floats]]:
    """Both reductions; a difference appears as an output of its own, after all the others."""
    plain = reduce_outputs(session, label, group, outputs, function, draws, whole)
    lacking = [output for output in outputs if difference_name(output.name) not in plain]
    compared = reduce_differences(session, f"{label}, differences", group, lacking, function, draws, whole)
    return [(output, plain[output.name]) for output in outputs] + [
        (_as_difference(output), compared[output.name]) for output in outputs if output.name in compared
    ]


def labelled(output: Output, values: Floats, *, unit: str | None = None, **more: Labels) -> xr.DataArray:
    """An array with the output's dimensions and then those in `more`."""
    coords = {name: list(labels) for name, labels in itertools.chain(output.coords.items(), more.items())}
    attrs = {"units": output.unit if unit is None else unit, "long_name": output.description, "role": output.role}
    return xr.DataArray(values, dims=tuple(coords), coords=coords, attrs=attrs)


def with_factors(arrays: dict[str, xr.DataArray], factors: Sequence[Factor], **attrs: Any) -> xr.Dataset:
    """A dataset that also says what each factor is made of, and whether correlation joined it."""
    about = {
        "factor_members": ("factor", np.array([", ".join(factor.members) for factor in factors], dtype=object)),
        "factor_correlated": ("factor", np.array([factor.correlated for factor in factors])),
    }
    return xr.Dataset({**arrays, **about}, {"factor": [factor.name for factor in factors]}, attrs)


def _as_difference(output: Output) -> Output:
    description = f"{output.description}, less the first scenario"
    return replace(output, name=difference_name(output.name), description=description)


def _at(box: Box, axis: int, index: int) -> Box:
    return (*box[:axis], slice(index, index + 1), *box[axis + 1 :])


def _reduce_difference(address: Address, path: str, box: Box, axis: int, draws: int, function: Reduction) -> Floats:
    array = address.array(path)
    if box[axis].start == 0:  # the first scenario less itself
        cells = int(np.prod([part.stop - part.start for part in box]))
        return np.repeat(function(np.zeros((1, *array.shape[len(box) : -1], draws))), cells, axis=0)
    pairs = zip(slabs(array, box, draws), slabs(array, _at(box, axis, 0), draws), strict=True)
    return np.concatenate([function(difference(own, first)) for own, first in pairs])
