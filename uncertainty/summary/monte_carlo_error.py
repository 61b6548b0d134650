"""Standard errors that are due to the finite number of draws, for designs in independent replicates."""

import numpy as np
from numpy.typing import NDArray

from uncertainty.arrays import Floats

FEWEST_REPLICATES = 8


def mean_error(values: Floats, replicate: int, variance: Floats | None = None) -> Floats:
    """Return the Monte Carlo standard error of the mean of `values` (..., draw), in their unit.

    For n independent draws it is √(variance / n). If sets of `replicate` consecutive draws depend on each other, it
    comes from the variance between these replicates. Pass the `variance` of the draws if it is already known.
    """
    draws = values.shape[-1]
    variance = values.var(axis=-1, ddof=min(1, draws - 1)) if variance is None else variance
    if not _has_enough_replicates(draws, replicate):
        return np.sqrt(variance / draws)
    sums = values[..., : draws - draws % replicate].reshape(*values.shape[:-1], -1, replicate).sum(axis=-1)
    return _from_replicates(sums, variance, draws, replicate)


def share_error(flags: NDArray[np.bool_], replicate: int) -> Floats:
    """Return the Monte Carlo standard error of the share of true `flags` (..., draw), as `mean_error` does."""
    draws, counts = flags.shape[-1], np.bitwise_count(np.packbits(flags, axis=-1))
    count = counts.sum(axis=-1)
    variance = count * (1 - count / draws) / max(1, draws - 1)
    if replicate % 8 or not _has_enough_replicates(draws, replicate):
        return mean_error(flags.view(np.uint8), replicate, variance)
    sums = counts[..., : (draws - draws % replicate) // 8].reshape(*flags.shape[:-1], -1, replicate // 8).sum(axis=-1)
    return _from_replicates(sums, variance, draws, replicate)


def _has_enough_replicates(draws: int, replicate: int) -> bool:
    """Tell whether the variance between replicates can be estimated.

    If not, the draws are treated as independent, which overstates the error of a stratified design.
    """
    return replicate > 1 and draws // replicate >= FEWEST_REPLICATES


def _from_replicates(sums: Floats, variance: Floats, draws: int, replicate: int) -> Floats:
    """Return the standard error of the mean of k whole replicates of R draws and m further draws.

        var(sum) = k v + m s² (R − m) / (R − 1) + v m (m − 1) / (R (R − 1))

    v is the variance of the replicates' `sums` (..., replicate), and s² is the `variance` of a single draw.
    """
    whole, rest = divmod(draws, replicate)
    of_sum = sums.var(axis=-1, ddof=1)
    of_rest = rest * (variance * (replicate - rest) + of_sum * (rest - 1) / replicate) / (replicate - 1)
    return np.sqrt(whole * of_sum + of_rest) / draws
