"""How the draws fill the unit cube: at random, or stratified in independent replicates of a fixed size."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from uncertainty.sampling.distributions import Floats
from uncertainty.sampling.streams import Words, uniforms, words
from uncertainty.study.run import DesignName

MOST_SOBOL_AXES = 21_201  # of the direction numbers that SciPy has

_NUMBERS_AT_ONCE = 2**14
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

    def points(self, keys: Mapping[int, int], start: int, stop: int, *, order_key: int) -> Floats:
        """Draws `start` to `stop` as (axis, draw), for the keys of the streams by the number of their axis.

        Only Sobol' points depend on that number, and on `order_key`, which shuffles each replicate as a whole.
        """
        points, axes = np.empty((len(keys), stop - start)), list(keys)
        if self.name == "random":
            for row, key in enumerate(keys.values()):
                points[row] = uniforms(key, start, stop)
            return points
        first, last = start - start % self.strata, stop + -stop % self.strata
        step = max(1, _NUMBERS_AT_ONCE // max(1, last - first))
        for row in range(0, len(axes), step):
            some = axes[row : row + step]
            bits = np.array([words(keys[axis], first, last) for axis in some]).reshape(-1, self.strata)
            if self.name == "latin-hypercube":
                strata = _permutations(bits)
            else:
                order = _permutations(words(order_key, first, last).reshape(-1, self.strata))
                plain = _sobol_strata(min(MOST_SOBOL_AXES, 2 ** max(axes).bit_length()), self.strata)[some][:, order]
                strata = np.take_along_axis(_nested_scrambles(bits), plain.reshape(bits.shape), axis=1)
            values = (strata + ((bits & _LOW) + 0.5) * 2.0**-32) / self.strata
            points[row : row + step] = values.reshape(len(some), -1)[:, start - first : stop - first]
        return points


def _permutations(bits: Words) -> Words:
    """A random order for each row, from the upper half of its words."""
    return np.sort(bits & ~_LOW | np.arange(bits.shape[1], dtype=np.uint64), axis=1) & _LOW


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
