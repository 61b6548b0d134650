"""Exact order statistics of the draws, found without sorting them all."""

from typing import Any

import numpy as np

from kernels.simd.lanes import Floats, Integers
from kernels.simd.options import kernel_in_place

_SAMPLE = 128  # draws that set the range of the buckets
_DRAWS_PER_BUCKET, _MOST_BUCKETS = 8, 4096


@kernel_in_place
def _shortlist(draws: Floats, ranks: Integers, listed: Floats, places: Integers, workspace: tuple[Any, ...]) -> int:
    """Count each row's draws into buckets of equal width, and list those of the buckets that hold one of the `ranks`.

    `places` (row, rank) says where each lies in the list, once that is sorted. Returns the length of the lists.
    """
    (rows, count), (bucket_of, sizes, wanted, lengths) = draws.shape, workspace
    buckets, longest = len(sizes), 0
    for row in range(rows):
        values, kept = draws[row], listed[row]
        low = high = values[0]
        for draw in range(min(count, _SAMPLE)):
            low, high = min(low, values[draw]), max(high, values[draw])
        start, scale = low - (high - low) / 4, buckets / (1.5 * (high - low))
        for draw in range(count):
            position = (values[draw] - start) * scale  # it never falls as the draw rises; NaN counts as 0
            position = position if position > 0.0 else 0.0
            bucket_of[draw] = np.int32(position if position < buckets - 1.0 else buckets - 1.0)
        for bucket in range(buckets):
            sizes[bucket], wanted[bucket] = 0, 0
        for draw in range(count):
            sizes[bucket_of[draw]] += 1
        bucket, below, left_out = 0, 0, 0
        for number in range(len(ranks)):
            while below + sizes[bucket] <= ranks[number]:
                below, left_out = below + sizes[bucket], left_out + (0 if wanted[bucket] else sizes[bucket])
                bucket += 1
            wanted[bucket], places[row, number] = 1, ranks[number] - left_out
        length = np.uint64(0)
        for draw in range(count):
            kept[length] = values[draw]
            length += wanted[bucket_of[draw]]
        lengths[row] = length
        longest = max(longest, lengths[row])
    for row in range(rows):
        for draw in range(lengths[row], longest):
            listed[row, draw] = np.inf
    return longest


def select(draws: Floats, ranks: Integers) -> Floats:
    """`np.sort(draws)[:, ranks]` for draws (row, draw) without NaN, and rising ranks from 0 to below their number."""
    draws, (rows, count) = np.require(draws, np.float64, ["C", "W"]), draws.shape
    buckets = min(count // _DRAWS_PER_BUCKET + 1, _MOST_BUCKETS)
    listed, places = np.empty(draws.shape), np.empty((len(draws), len(ranks)), dtype=np.int64)
    workspace = (
        np.empty(count, np.uint16),
        np.empty(buckets, np.int32),
        np.empty(buckets, np.uint8),
        np.empty(rows, np.int64),
    )
    longest = _shortlist(draws, ranks.astype(np.int64), listed, places, workspace)
    return np.take_along_axis(np.sort(listed[:, :longest]), places, axis=-1)
