"""Morris' measures of elementary effects, the factors that they allow to be fixed, and the check of that."""

from collections.abc import Sequence

import numpy as np

from uncertainty.arrays import Floats
from uncertainty.core.cells import ratio, without_rounding
from uncertainty.sensitivity.bootstrap import Bootstrap

MEASURES = ("mu_star", "mu", "sigma", "effect_share")
COSTS = ("variance_lost", "fixing_error")


def morris_measures(runs: Floats, *, steps: Floats, signed: Sequence[bool], bootstrap: Bootstrap) -> Floats:
    """(cell, 1 + factor, draw) to (cell, `MEASURES`, factor, estimate and interval).

    An effect is the change from the first run over the step (factor, draw); it loses its sign where the step
    has no direction. `effect_share` is a factor's mean squared effect over the sum of all factors'.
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
    """The smallest factors of (cell, factor), as many as stay below `negligible` together in every cell."""
    fixed, used = [False] * shares.shape[1], np.zeros(len(shares))
    for factor in np.argsort(shares.max(axis=0), kind="stable"):
        if (used + shares[:, factor]).max() <= negligible:
            fixed[factor], used = True, used + shares[:, factor]
    return fixed


def cost_of_fixing(runs: Floats, *, bootstrap: Bootstrap) -> Floats:
    """From all varying and some fixed, (cell, 2, draw), to (cell, `COSTS`, estimate and interval).

    They are the share of the variance that is lost, and the mean squared change of a draw over the variance. The
    second also counts a shift of the mean; where effects add up it equals the first and is known far better.
    """

    def terms(part: Floats) -> Floats:
        part = without_rounding(part)
        return np.concatenate([part, part**2, np.diff(part, axis=1) ** 2], axis=1)

    def costs(means: Floats) -> Floats:
        full, kept = (means[:, 2:4] - means[:, :2] ** 2).swapaxes(0, 1)
        return ratio(np.stack([full - kept, means[:, 4]], axis=1), full[:, None])

    return bootstrap.intervals(runs, terms, costs)
