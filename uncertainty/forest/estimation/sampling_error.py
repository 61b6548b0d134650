"""Draw the errors of estimates from the plots."""

from dataclasses import dataclass

import numpy as np

from kernels.simd.linear import ordered_matmul
from uncertainty.arrays import Floats
from uncertainty.sampling.joint import StudentScores
from uncertainty.sampling.parameter import Parameter, Values

_NEGLIGIBLE = 1e-9  # an eigenvalue of a correlation matrix
_EQUAL = 1e-7  # two eigenvalues, relative


def covariance_root(covariance: Floats, leading: Floats | None = None) -> Floats:
    """A matrix R with R Rᵀ = covariance and as few columns as its rank allows (at least one).

    Its first columns carry all the variance of the sums in `leading` (sum, value), where a stratified design of
    draws does most good. The axes are settled, so that another machine finds the same R to rounding.
    """
    sd = np.sqrt(np.maximum(np.diag(covariance), 0))
    scale = np.where(sd > 0, sd, np.inf)
    variances, axes = np.linalg.eigh(covariance / np.outer(scale, scale))
    kept = np.flatnonzero(variances > _NEGLIGIBLE)[::-1]
    if not kept.size:
        return np.zeros((len(sd), 1))
    alike = np.split(kept, np.flatnonzero(variances[kept[1:]] < variances[kept[:-1]] * (1 - _EQUAL)) + 1)
    root = sd[:, None] * np.hstack([_canonical_axes(axes[:, own], np.sqrt(variances[own])) for own in alike])
    if leading is None:
        return root
    rotation, triangle = np.linalg.qr((leading @ root).T, mode="complete")
    rotation[:, : min(triangle.shape)] *= np.where(np.diag(triangle) < 0, -1.0, 1.0)
    return root @ rotation


def _canonical_axes(axes: Floats, lengths: Floats) -> Floats:
    """Rounding decides an axis's sign, and how axes of equal length are turned. So turn them nearest to fixed ones."""
    place = np.arange(1, len(axes) + 1)[:, None]
    left, _, right = np.linalg.svd(axes.T @ (np.sqrt(place) * np.cos(place * np.arange(len(lengths)))))
    return axes * lengths @ (left @ right)


def score_parameter(name: str, source: str, size: int, degrees_of_freedom: int, reference: str) -> Parameter:
    """Scores that a covariance's root turns into errors; Student's t, since that covariance is itself estimated."""
    labels = tuple(str(number) for number in range(size))
    distribution = StudentScores(size, degrees_of_freedom)
    shared_by = "all trees, years and scenarios"
    return Parameter(name, source, distribution, "1", shared_by, "derived", reference, labels, from_plots=True)


@dataclass(frozen=True)
class LinkedError:
    """The error of some estimates: their regression on the errors of a few key totals, plus a rest of their own.

    Their covariance, and that with the keys, is kept. The rest is a parameter, so it can be screened apart.
    """

    parameter: Parameter
    matrix: Floats  # (estimate, key + own score)

    @classmethod
    def from_scores(
        cls,
        names: tuple[str, str, str],
        scores: Floats,
        key_scores: Floats,
        degrees_of_freedom: int,
        *,
        further: Floats | float = 0.0,
        leading: Floats | None = None,
    ) -> "LinkedError":
        """`names` are the parameter's name, source and reference; `further` is a covariance not from sampling."""
        slopes = np.linalg.lstsq(key_scores, scores, rcond=1e-9)[0]
        rest = scores - key_scores @ slopes
        root = covariance_root(rest.T @ rest + further, leading)
        parameter = score_parameter(names[0], names[1], root.shape[1], degrees_of_freedom, names[2])
        return cls(parameter, np.hstack([slopes.T, root]))

    def draw(self, values: Values, key_errors: Floats) -> Floats:
        """The errors (estimate, draw)."""
        return ordered_matmul(self.matrix, np.concatenate([key_errors, values[self.parameter.name]]))
