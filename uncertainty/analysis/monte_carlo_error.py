"""Standard errors that are due to the finite number of draws, for designs in independent replicates."""

import numpy as np
from numpy.typing import NDArray

from uncertainty.sampling.distributions import Floats

FEWEST_REPLICATES = 8


def mean_error(values: Floats | NDArray[np.bool_], replicate: int) -> Floats:
    """The standard error of the mean of (..., draw), where `replicate` successive draws depend on each other.

    With v the variance of a replicate's sum and s² that of a draw, the sum of k replicates of R draws and m
    draws of another has the variance k v + m s² (R - m) / (R - 1) + v m (m - 1) / (R (R - 1)). With too few
    replicates to tell v, the draws count as independent, which overstates the error of a stratified design.
    """
    draws = values.shape[-1]
    whole, rest = divmod(draws, replicate)
    single = _variance(values)
    if replicate == 1 or whole < FEWEST_REPLICATES:
        return np.sqrt(single / draws)
    sums = values[..., : draws - rest].reshape(*values.shape[:-1], whole, replicate).sum(axis=-1)
    of_sum = sums.var(axis=-1, ddof=1)
    of_rest = rest * (single * (replicate - rest) + of_sum * (rest - 1) / replicate) / (replicate - 1)
    return np.sqrt(whole * of_sum + of_rest) / draws


def _variance(values: Floats | NDArray[np.bool_]) -> Floats:
    draws = values.shape[-1]
    if values.dtype != np.bool_:
        return values.var(axis=-1, ddof=min(1, draws - 1))
    count = np.count_nonzero(values, axis=-1)
    return count * (1 - count / draws) / max(1, draws - 1)
