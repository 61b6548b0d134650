"""Latin hypercube points from keyed streams, equal to the bit to those that `sampling.designs` makes with NumPy."""

from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from kernels.simd.lanes import Floats
from kernels.simd.options import kernel_in_place

Words: TypeAlias = NDArray[np.uint64]

# Philox 4 × 64 with ten rounds (Salmon et al. 2011)
_FACTORS = np.uint64(0xD2E7470EE14C6C93), np.uint64(0xCA5A826395121157)
_BUMPS = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xBB67AE8584CAA73B)
_ROUNDS, _WORDS_PER_COUNT = 10, 4
_ZERO, _HALF, _LOW = np.uint64(0), np.uint64(32), np.uint64(2**32 - 1)
_NUMBERS_AT_ONCE = 2**16


@intrinsic
def _upper_product(typing: Any, left: Any, right: Any) -> Any:
    """The upper 64 bits of the product of two words."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(*(builder.zext(value, wide) for value in values))
        return builder.trunc(builder.lshr(product, wide(64)), ir.IntType(64))

    return types.uint64(types.uint64, types.uint64), generate


@kernel_in_place
def _fill_words(keys: Words, first: int, strata: int, bits: Words, tagged: Words) -> None:
    """`bits` (key, draw) from the draw `first` on; `tagged` has their upper halves over their places in a replicate."""
    for axis in range(len(keys)):
        own, tags = bits[axis], tagged[axis]
        for count in range(len(own) // _WORDS_PER_COUNT):
            a, b, c, d = np.uint64(first // _WORDS_PER_COUNT + count + 1), _ZERO, _ZERO, _ZERO  # NumPy counts from 1
            low, high = keys[axis, 0], keys[axis, 1]
            for _ in range(_ROUNDS):
                a, b, c, d = (
                    _upper_product(_FACTORS[1], c) ^ b ^ low,
                    _FACTORS[1] * c,
                    _upper_product(_FACTORS[0], a) ^ d ^ high,
                    _FACTORS[0] * a,
                )
                low, high = low + _BUMPS[0], high + _BUMPS[1]
            at = _WORDS_PER_COUNT * count
            own[at], own[at + 1], own[at + 2], own[at + 3] = a, b, c, d
        for draw in range(len(own)):
            tags[draw] = (own[draw] & ~_LOW) | np.uint64(draw & (strata - 1))


@kernel_in_place
def _fill_points(bits: Words, tagged: Words, skipped: int, strata: int, points: Floats) -> None:
    for axis in range(len(points)):
        own, tags, row = bits[axis, skipped:], tagged[axis, skipped:], points[axis]
        for draw in range(len(row)):
            row[draw] = (np.int64((tags[draw] << _HALF) | (own[draw] & _LOW)) + 0.5) * (2.0**-32 / strata)


def hypercube_points(keys: list[int], strata: int, start: int, stop: int) -> Floats:
    """Draws `start` to `stop` as (key, draw), for keys of 128 bits and replicates of `strata`, a power of two."""
    halves = np.array([(key % 2**64, key >> 64) for key in keys], dtype=np.uint64).reshape(-1, 2)
    first, last, points = start - start % strata, stop + -stop % strata, np.empty((len(keys), stop - start))
    step = max(1, _NUMBERS_AT_ONCE // max(1, last - first))
    bits, tagged = np.empty((2, step, last - first), np.uint64)
    for row in range(0, len(keys), step):
        some = halves[row : row + step]
        _fill_words(some, first, strata, bits, tagged)
        tagged[: len(some)].reshape(-1, strata).sort()
        _fill_points(bits, tagged, start - first, strata, points[row : row + step])
    return points
