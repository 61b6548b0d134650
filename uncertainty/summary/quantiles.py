"""Exact quantiles, linear between neighbouring draws as in `np.quantile`."""

import numpy as np
from numpy.typing import NDArray

from uncertainty.arrays import Floats

# From these sizes on, the compiled selection takes about half the time of a full sort.
_LONG_ROW, _MANY_NUMBERS = 4096, 2**18


class OrderStatistics:
    """The order statistics of `draws` (..., draw) that are needed for the quantiles at `probabilities`.

    The `ends` smallest and the `ends` largest draws are kept too. If `compiled`, large arrays use a numba kernel that
    selects the same values as a sort. Pass `Sampler.compiled`, so that a run of the user's function never loads numba.
    """

    def __init__(self, draws: Floats, probabilities: Floats, ends: int = 0, *, compiled: bool = False) -> None:
        self.count, outer = draws.shape[-1], np.arange(min(ends, draws.shape[-1]))
        self._ranks = np.unique(np.concatenate([*self._neighbours(probabilities), outer, self.count - 1 - outer]))
        if compiled and self.count >= _LONG_ROW and draws.size >= _MANY_NUMBERS:
            from kernels.stats.selection import select

            self.values = select(draws.reshape(-1, self.count), self._ranks).reshape(*draws.shape[:-1], -1)
        else:
            self.values = np.sort(draws)[..., self._ranks]

    def quantiles(self, probabilities: Floats) -> Floats:
        """Return the quantiles as (..., probability). The probabilities must be among those given at construction."""
        below, above = (self.values[..., self._ranks.searchsorted(side)] for side in self._neighbours(probabilities))
        return below + (probabilities * (self.count - 1) % 1) * (above - below)

    def _neighbours(self, probabilities: Floats) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        position = probabilities * (self.count - 1)
        return np.floor(position).astype(np.int64), np.ceil(position).astype(np.int64)


def interval_limits(draws: Floats, confidence: float, *, compiled: bool = False) -> tuple[Floats, Floats]:
    """Return the limits of the uncertainty interval of `draws` (..., draw): the quantiles (1 ∓ confidence) / 2."""
    probabilities = np.array([1 - confidence, 1 + confidence]) / 2
    edges = OrderStatistics(draws, probabilities, compiled=compiled).quantiles(probabilities)
    return edges[..., 0], edges[..., 1]
