"""Raking: the regions' shares are scaled until the domains hold what the last survey gives them in the same draw."""

from collections.abc import Sequence

import numpy as np

from kernels.simd.linear import ordered_sum
from uncertainty.arrays import Floats
from uncertainty.forest.projected_domains import Grouping

_SWEEPS = 20  # a fixed number, so that no draw depends on the others of its block
_LARGEST_STEP = 1e3  # keeps the factors finite where a domain's target is 0 or out of reach


def raked(shares: Floats, amounts: Floats, groupings: Sequence[Grouping], targets: Floats) -> Floats:
    """Scale the regions' `shares` (region, cell, draw) by iterative proportional fitting (Deming & Stephan 1940).

        raked share = share · f[region] / Σ over the regions of share · f

    The factors f are fitted so that each domain holds its share in `targets` (domain, draw) of the sum of the `amounts`
    (cell, draw). The domains of one grouping follow those of another. The shares of a cell sum to 1 even where a target
    cannot be reached, as when a domain has cells to itself. So the whole forest is never changed.
    """
    weights = amounts / np.maximum(ordered_sum(amounts), 1e-300)
    by_grouping = np.split(targets, np.cumsum([len(grouping.labels) for grouping in groupings])[:-1])
    factors = np.ones((len(shares), 1, shares.shape[-1]))
    for _ in range(_SWEEPS):
        scaled = shares * factors
        scaled *= weights / ordered_sum(scaled)
        held = ordered_sum(scaled.swapaxes(0, 1))
        for grouping, wanted in zip(groupings, by_grouping, strict=True):
            sums = grouping.sums(held)
            step = np.divide(wanted, sums, out=np.ones_like(sums), where=sums > 0)
            step = np.clip(step, 1 / _LARGEST_STEP, _LARGEST_STEP)[grouping.domain]
            held, factors = held * step, factors * step[:, None]
        factors = np.maximum(factors / factors.max(axis=0), 1e-100)
    scaled = shares * factors
    return scaled / ordered_sum(scaled)
