"""How the draws fill the unit cube: at random, or stratified in independent replicates of a fixed size."""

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
    """Every single draw is uniform on the cube; only the draws of one replicate depend on each other."""

    name: DesignName = "random"
    strata: int = 256  # a power of two

    @property
    def replicate(self) -> int:
        """How many successive draws form an independent replicate."""
        return 1 if self.name == "random" else self.strata

    def points(self, streams: Sequence[tuple[int, int]], start: int, stop: int, *, order_key: int) -> Floats:
        """Draws `start` to `stop` as (axis, draw), for `streams` given by the number of their axis and their key.

        Only Sobol' points depend on that number, and on `order_key`, which shuffles each replicate as a whole.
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
    """A random order for each row, from the upper half of its words into their lower half."""
    tagged = bits & ~_LOW
    tagged |= np.arange(bits.shape[1], dtype=np.uint64)
    tagged.sort(axis=1)
    return tagged


def _nested_scrambles(bits: Words) -> Words:
    """Owen's scrambling of the strata for each row: a coin for each halving of an interval swaps its halves."""
    coins, flips = (bits >> _HALF) & np.uint64(1), np.zeros((len(bits), 1), dtype=np.uint64)
    while (width := flips.shape[1]) < bits.shape[1]:
        flips = np.repeat(flips << np.uint64(1) | coins[:, width : 2 * width], 2, axis=1)
    return flips ^ np.arange(bits.shape[1], dtype=np.uint64)


@functools.cache
def _sobol_strata(axes: int, count: int) -> Words:
    """The stratum of each of the first Sobol' points; (axis, point)."""
    from scipy.stats import qmc

    return (qmc.Sobol(axes, scramble=False).random(count).T * count).astype(np.uint64)
