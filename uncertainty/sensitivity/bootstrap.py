"""Bootstrap confidence intervals for statistics that are functions of means."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from uncertainty.arrays import Floats
from uncertainty.sampling.streams import stream_key, uniforms
from uncertainty.summary.monte_carlo_error import FEWEST_REPLICATES

_MOST_GROUPS = 256  # more units are resampled in batches, which fixes an error to some 4 %
_NUMBERS_AT_ONCE = 2**17  # so that the work on a few cells stays in the processor's cache


@dataclass(frozen=True)
class Bootstrap:
    """A bootstrap that resamples whole replicates of the design, or single draws if the replicates are too few."""

    confidence: float = 0.95
    resamples: int = 200
    replicate: int = 1
    seed: int = 1

    def intervals(
        self, runs: Floats, terms: Callable[[Floats], Floats], statistic: Callable[[Floats], Floats]
    ) -> Floats:
        """Return the estimate, lower limit and upper limit of a statistic, as (cell, ..., 3).

            limits = estimate ± t(g − 1) · √(g / (g − 1)) · sd(statistic over the resamples)

        g is the number of groups of draws that are resampled, and t is the quantile of Student's distribution. `terms`
        maps `runs` (cell, variant, draw) to (cell, term, draw). `statistic` maps the means of the terms (cell, term,
        resample) to (cell, ..., resample).
        """
        draws = runs.shape[-1]
        unit = self.replicate if draws // self.replicate >= FEWEST_REPLICATES else 1
        starts = np.arange(0, draws, unit * math.ceil(draws / unit / _MOST_GROUPS))
        counts = self._counts(len(starts))
        weights = counts / (counts * np.diff(starts, append=draws)).sum(axis=1, keepdims=True)
        degrees_of_freedom = len(starts) - 1
        t_multiplier = special.stdtrit(degrees_of_freedom, (1 + self.confidence) / 2) * math.sqrt(
            len(starts) / degrees_of_freedom
        )
        step = max(1, _NUMBERS_AT_ONCE // (runs.shape[1] * max(draws, self.resamples)))
        parts = []
        for first in range(0, len(runs), step):
            sums = np.add.reduceat(terms(runs[first : first + step]), starts, axis=-1)
            values = statistic(np.einsum("ctg,rg->ctr", sums, weights))  # BLAS would round by its number of threads
            estimate, half = values[..., 0], t_multiplier * values[..., 1:].std(axis=-1, ddof=1)
            parts.append(np.stack([estimate, estimate - half, estimate + half], axis=-1))
        return np.concatenate(parts)

    def _counts(self, groups: int) -> Floats:
        """Return how often each resample holds each group, as (resample, group). Row 0 is the original sample."""
        picks = (uniforms([stream_key(self.seed, "bootstrap")], 0, self.resamples * groups)[0] * groups).astype(
            np.int64
        )
        picks += groups * np.arange(self.resamples).repeat(groups)
        counts = np.bincount(picks, minlength=picks.size).reshape(self.resamples, groups)
        return np.vstack([np.ones(groups), counts])
