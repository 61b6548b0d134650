"""Sampling with partial replacement: the weights of the paired and the unpaired estimate of a change."""

import numpy as np
from scipy import special

from uncertainty.arrays import Floats

_CAUTION = 0.1  # the pairs' variance is taken at its upper 90 % confidence limit


def paired_weight(paired: Floats, unpaired: Floats, paired_freedom: float) -> float:
    """Return the weight w of the paired estimate in the change w · paired + (1 − w) · unpaired.

        w = (V_unpaired − C) / (V_paired + V_unpaired − 2 C), limited to the range from 0 to 1

    This weight gives the smallest variance of such a mean. The variances V and the covariance C come from the
    scores (cluster,) of the two estimates. Few pairs often miss the rare large losses, and would then get too large a
    weight just when they are wrong. So V_paired is taken at an upper confidence limit, for its degrees of freedom.
    """
    caution = paired_freedom / special.chdtri(paired_freedom, 1 - _CAUTION)
    of_pairs, of_stocks, covariance = caution * (paired @ paired), unpaired @ unpaired, paired @ unpaired
    if (of_difference := of_pairs + of_stocks - 2 * covariance) <= 1e-12 * of_stocks:
        return 1.0
    return float(np.clip((of_stocks - covariance) / of_difference, 0, 1))
