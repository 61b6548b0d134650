"""Morris' elementary effects, the factors that may be fixed, and the check of the cost of fixing them."""

from collections.abc import Sequence

import numpy as np

from uncertainty.arrays import Floats
from uncertainty.core.cells import ratio, without_rounding
from uncertainty.sensitivity.bootstrap import Bootstrap

MEASURES = ("mu_star", "mu", "sigma", "effect_share")
COSTS = ("variance_lost", "fixing_error")


def morris_measures(runs: Floats, *, steps: Floats, signed: Sequence[bool], bootstrap: Bootstrap) -> Floats:
    """Compute Morris' measures from the variants of `Radial`, with bootstrap confidence intervals.

        elementary effect  e = (f(after the step) − f(start)) / step
        μ* = mean |e|,  μ = mean e,  σ = sd(e),  effect share = mean e² / Σ over the factors of mean e²

    `runs` is (cell, 1 + factor, draw), and `steps` (factor, draw) are in probability, so μ*, μ and σ have the unit of
    the output. A factor that is not `signed` has |e| in place of e. The result is (cell, `MEASURES`, factor, 3), with
    the estimate and its two limits on the last axis.
    """
    draws, unsigned = runs.shape[-1], ~np.array(signed)[:, None]

    def terms(part: Floats) -> Floats:
        effects = without_rounding(part.transpose(0, 2, 1).reshape(-1, part.shape[1]))[:, 1:]
        effects = effects.reshape(len(part), draws, -1).transpose(0, 2, 1) / steps
        return np.concatenate([abs(effects), np.where(unsigned, abs(effects), effects), effects**2], axis=1)

    def measures(means: Floats) -> Floats:
        size, mean, square = np.split(means, 3, axis=1)
        sigma = np.sqrt(np.maximum(square - mean**2, 0) * draws / (draws - 1))
        return np.stack([size, mean, sigma, ratio(square, square.sum(axis=1, keepdims=True))], axis=1)

    results = bootstrap.intervals(runs, terms, measures)
    never_negative = [index for index, name in enumerate(MEASURES) if name != "mu"]
    results[:, never_negative] = np.maximum(results[:, never_negative], 0)
    return results


def may_be_fixed(shares: Floats, negligible: float) -> list[bool]:
    """Select the smallest factors whose `shares` (cell, factor) add up to at most `negligible` in every cell."""
    fixed, used = [False] * shares.shape[1], np.zeros(len(shares))
    for factor in np.argsort(shares.max(axis=0), kind="stable"):
        if (used + shares[:, factor]).max() <= negligible:
            fixed[factor], used = True, used + shares[:, factor]
    return fixed


def cost_of_fixing(runs: Floats, *, bootstrap: Bootstrap) -> Floats:
    """Compute what is lost by fixing some factors, from `runs` (cell, 2, draw) with all varying and with some fixed.

        variance lost = 1 − var(fixed) / var(all)
        fixing error = mean((fixed − all)²) / var(all)

    The fixing error also counts a shift of the mean. For additive effects it equals the variance lost, and it is
    estimated more precisely. The result is (cell, `COSTS`, 3), with the estimate and its two limits, as fractions.
    """

    def terms(part: Floats) -> Floats:
        part = without_rounding(part)
        return np.concatenate([part, part**2, np.diff(part, axis=1) ** 2], axis=1)

    def costs(means: Floats) -> Floats:
        full, kept = (means[:, 2:4] - means[:, :2] ** 2).swapaxes(0, 1)
        return ratio(np.stack([full - kept, means[:, 4]], axis=1), full[:, None])

    return bootstrap.intervals(runs, terms, costs)
