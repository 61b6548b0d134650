"""Sampling designs: simple random sampling, Latin hypercube sampling and scrambled Sobol' points."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from uncertainty.arrays import Floats
from uncertainty.sampling.streams import Words, uniforms, words
from uncertainty.study.run import DesignName

MOST_SOBOL_AXES = 21_201  # of the direction numbers that SciPy has

_NUMBERS_AT_ONCE = 2**16
_HALF = np.uint64(32)
_LOW = np.uint64(2**32 - 1)


@dataclass(frozen=True)
class Design:
    """A rule for placing the draws in the unit cube.

    Each draw is uniform on the cube. A stratified design consists of independent replicates of `strata` draws, and only
    the draws within a replicate depend on each other.
    """

    name: DesignName = "random"
    strata: int = 256  # a power of two

    @property
    def replicate(self) -> int:
        """The number of consecutive draws that form one independent replicate."""
        return 1 if self.name == "random" else self.strata

    def points(self, streams: Sequence[tuple[int, int]], start: int, stop: int, *, order_key: int) -> Floats:
        """Return the points of draws `start` to `stop` as (axis, draw), in the open interval (0, 1).

        `streams` has the number and the random key of each axis. Only Sobol' points depend on that number and on
        `order_key`, which shuffles the points of each replicate.
        """
        points, axes = np.empty((len(streams), stop - start)), [axis for axis, _ in streams]
        first, last = start - start % self.replicate, stop + -stop % self.replicate
        step = max(1, _NUMBERS_AT_ONCE // max(1, last - first))
        for row in range(0, len(axes), step):
            some, target = axes[row : row + step], points[row : row + step]
            keys = [key for _, key in streams[row : row + step]]
            if self.name == "random":
                target[:] = uniforms(keys, start, stop)
                continue
            bits = words(keys, first, last).reshape(-1, self.strata)
            if self.name == "latin-hypercube":
                strata = _permutations(bits)
            else:
                order = _permutations(words([order_key], first, last).reshape(-1, self.strata)) & _LOW
                plain = _sobol_strata(min(MOST_SOBOL_AXES, 2 ** max(axes).bit_length()), self.strata)[some][:, order]
                strata = np.take_along_axis(_nested_scrambles(bits), plain.reshape(bits.shape), axis=1)
            strata <<= _HALF  # and the lower half of the word is the place within the stratum
            bits &= _LOW
            strata |= bits
            np.add(strata.view(np.int64).reshape(len(some), -1)[:, start - first : stop - first], 0.5, out=target)
            target *= 2.0**-32 / self.strata
        return points


def _permutations(bits: Words) -> Words:
    """Return a random permutation for each row of `bits`, in the lower 32 bits. The upper 32 bits are the sort key."""
    tagged = bits & ~_LOW
    tagged |= np.arange(bits.shape[1], dtype=np.uint64)
    tagged.sort(axis=1)
    return tagged


def _nested_scrambles(bits: Words) -> Words:
    """Return Owen's nested scrambling of the strata for each row: a random bit swaps the halves of each interval."""
    coins, flips = (bits >> _HALF) & np.uint64(1), np.zeros((len(bits), 1), dtype=np.uint64)
    while (width := flips.shape[1]) < bits.shape[1]:
        flips = np.repeat(flips << np.uint64(1) | coins[:, width : 2 * width], 2, axis=1)
    return flips ^ np.arange(bits.shape[1], dtype=np.uint64)


@functools.cache
def _sobol_strata(axes: int, count: int) -> Words:
    """Return the stratum of each of the first `count` Sobol' points, as (axis, point)."""
    from scipy.stats import qmc

    return (qmc.Sobol(axes, scramble=False).random(count).T * count).astype(np.uint64)
