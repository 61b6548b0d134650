"""The dimensions that all models share, and small operations on the cells of outputs.

A cell is one number of an output, such as the stock of one pool in one year. It has a value in each draw.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from uncertainty.arrays import Floats

if TYPE_CHECKING:  # it brings SciPy, which a report does without
    from uncertainty.core.model import Output

SCENARIO = "scenario"
YEAR = "year"
POOL = "pool"
PERIOD = "reporting_period"
YEARLY = (SCENARIO, POOL, YEAR)  # the dimensions of the outputs `stock` and `net_emission`
COMBINED_NET_EMISSION = "combined_net_emission"  # the sum over several models
ROUNDING = 1e-12  # relative; a smaller variation is rounding error

_NUMBERS_AT_ONCE = 2**19
_SUMS = ("living", "total")


def compares_scenarios(output: Output) -> bool:
    """Tell whether an output has two or more scenarios and is not itself a difference between them."""
    return len(output.coords.get(SCENARIO, ())) > 1 and not output.name.endswith(difference_name(""))


def difference_name(name: str) -> str:
    """Return the name of an output's difference to the first scenario."""
    return f"{name}_difference"


def pieces(cells: Floats) -> list[Floats]:
    """Split the first axis into pieces that fit the processor's cache but keep the overhead of Python small."""
    return np.array_split(cells, min(len(cells), max(1, cells.size // _NUMBERS_AT_ONCE)))


def difference(values: Floats, first: Floats) -> Floats:
    """Return `values` minus `first`, with 0 where they differ only by rounding error."""
    gap = values - first
    noise = np.abs(first)
    noise *= ROUNDING
    np.putmask(gap, abs(gap) <= noise, 0)
    return gap


def leading_cell(coords: Mapping[str, Sequence[Any]]) -> dict[str, Any]:
    """Return the labels of the cell that represents an output: the first scenario, and the total or the last label."""
    return {
        name: labels[0] if name == SCENARIO else next((label for label in _SUMS if label in labels), labels[-1])
        for name, labels in coords.items()
    }


def cell_name(name: str, cell: Mapping[str, Any]) -> str:
    """Name a cell, as in "stock (baseline, total, 2070)"."""
    return f"{name} ({', '.join(map(str, cell.values()))})" if cell else name


def ratio(part: Floats, whole: Floats, otherwise: float = 0.0) -> Floats:
    """Return part / whole, or `otherwise` where the whole is not positive."""
    shape = np.broadcast_shapes(np.shape(part), np.shape(whole))
    return np.divide(part, whole, out=np.full(shape, otherwise), where=whole > 0)


def without_rounding(runs: Floats) -> Floats:
    """Subtract each cell's first value from `runs` (cell, ...). A cell that varies only by rounding error becomes 0."""
    flat = runs.reshape(len(runs), -1)
    offsets = flat - flat[:, :1]
    offsets[np.maximum(offsets.max(axis=1), -offsets.min(axis=1)) <= ROUNDING * abs(flat[:, 0])] = 0
    return offsets.reshape(runs.shape)


def is_dimension(name: object, kind: str) -> bool:
    """Tell whether a dimension is of this kind: `year` and `products_year` are both dimensions of years."""
    return name == kind or str(name).endswith(f"_{kind}")


def is_time_series(output: Output) -> bool:
    """Tell whether the last dimension of an output has two or more years."""
    return bool(output.coords) and is_dimension(list(output.coords)[-1], YEAR) and output.shape[-1] > 1
