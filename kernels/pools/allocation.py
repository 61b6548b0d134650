"""The allocation of harvested wood to its uses."""

import numpy as np

from kernels.simd.lanes import Floats, broadcast, load, store, tiles
from kernels.simd.options import kernel_in_place


@kernel_in_place
def _allocate(wood: Floats, shares: Floats, used: Floats) -> None:
    streams, years, _ = wood.shape
    for year in range(years):
        for lane in tiles(wood):
            for use in range(len(used)):
                total = broadcast(0.0)
                for stream in range(streams):
                    total += load(shares, (stream, use, lane)) * load(wood, (stream, year, lane))
                store(used, (use, year, lane), total)


def allocate(wood: Floats, shares: Floats) -> Floats:
    """Allocate `wood` (stream, year, draw) by `shares` (stream, use, draw): used = Σ share · wood over streams.

    Returns (use, year, draw), in the unit of `wood`.
    """
    used = np.empty((shares.shape[1], *wood.shape[1:]))
    _allocate(wood, shares, used)
    return used
