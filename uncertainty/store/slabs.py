"""Walk an array of draws in slabs: a few cells with all their draws, in memory that does not grow with them."""

import itertools
import math
import tempfile
from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
import zarr
from numpy.typing import NDArray

from uncertainty.store.files import explained

Box: TypeAlias = tuple[slice, ...]

SLAB_BYTES = 16 * 2**20


def boxes(array: zarr.Array[Any], whole: int) -> list[Box]:
    """Parts of the leading axes that follow the chunks; `whole` more axes before `draw` are not divided."""
    leading = array.ndim - 1 - whole
    axes = zip(array.shape[:leading], array.chunks[:leading], strict=True)
    return list(itertools.product(*([slice(i, min(i + step, n)) for i in range(0, n, step)] for n, step in axes)))


def slabs(array: zarr.Array[Any], box: Box, draws: int) -> Iterator[NDArray[np.float64]]:
    """The box's first `draws` draws as (cell, *whole axes, draw), the cells in order.

    A box too large for memory passes through a temporary file, so that each chunk is still read only once.
    """
    cells, inner = math.prod(part.stop - part.start for part in box), array.shape[len(box) : -1]
    cell_bytes = 8 * math.prod(inner)
    per_slab = max(1, SLAB_BYTES // (cell_bytes * draws))

    def read(start: int, stop: int) -> NDArray[np.float64]:
        selection: Any = (*box, ..., slice(start, stop))
        return np.ascontiguousarray(array[selection]).reshape(cells, *inner, stop - start)

    if cells <= per_slab:
        yield read(0, draws)
        return
    width = array.chunks[-1] * max(1, SLAB_BYTES // (cells * cell_bytes * array.chunks[-1]))
    spans = [(start, min(start + width, draws)) for start in range(0, draws, width)]
    scratch = f"the temporary folder {tempfile.gettempdir()} (TMPDIR)"
    with explained(scratch, "written"), tempfile.TemporaryFile() as spill:
        for start, stop in spans:
            spill.write(read(start, stop).data)
        for first in range(0, cells, per_slab):
            slab = np.empty((min(per_slab, cells - first), *inner, draws))
            for start, stop in spans:
                spill.seek(cell_bytes * (cells * start + first * (stop - start)))
                piece = spill.read(cell_bytes * len(slab) * (stop - start))
                slab[..., start:stop] = np.frombuffer(piece).reshape(len(slab), *inner, stop - start)
            yield slab
