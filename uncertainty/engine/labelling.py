"""Give reduced arrays the labels of their outputs, and gather them into the datasets of the store."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import xarray as xr

from uncertainty.arrays import Floats, Labels
from uncertainty.core.model import Output


class Labelled(NamedTuple):
    """An array with its labels. It is cheaper than a `DataArray`, which builds and compares an index for each array."""

    coords: Mapping[str, Labels]
    values: Any
    attrs: Mapping[str, Any] = {}


def labelled(output: Output, values: Floats, *, unit: str | None = None, **more: Labels) -> Labelled:
    """Label an array with the dimensions of the output, followed by the dimensions in `more`."""
    attrs = {"units": output.unit if unit is None else unit, "long_name": output.description, "role": output.role}
    return Labelled({**output.coords, **more}, values, attrs)


def gathered(arrays: Mapping[str, Labelled], **attrs: Any) -> xr.Dataset:
    """Gather labelled arrays in one dataset."""
    coords = {name: labels for array in arrays.values() for name, labels in array.coords.items()}
    variables = {name: (tuple(array.coords), array.values, array.attrs) for name, array in arrays.items()}
    return xr.Dataset(variables, {name: list(labels) for name, labels in coords.items()}, attrs)
