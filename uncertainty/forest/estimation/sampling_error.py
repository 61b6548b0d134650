"""Draw the sampling errors of estimates, given their covariance."""

from dataclasses import dataclass

import numpy as np

from kernels.simd.linear import ordered_matmul
from uncertainty.arrays import Floats
from uncertainty.sampling.joint import StudentScores
from uncertainty.sampling.parameter import Parameter, Values

_NEGLIGIBLE = 1e-9  # an eigenvalue of a correlation matrix
_EQUAL = 1e-7  # two eigenvalues, relative


def covariance_root(covariance: Floats, leading: Floats | None = None) -> Floats:
    """Return a matrix R with R Rᵀ = covariance, and with as few columns as the rank allows (at least one).

    The first columns carry all the variance of the weighted sums in `leading` (sum, value), because stratified draws
    help most there. The orientation of the axes is fixed, so that another machine finds the same R up to rounding.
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
    """Scale eigenvectors of equal eigenvalue by `lengths`, and rotate them as near as possible to fixed vectors.

    Otherwise rounding would decide the sign of an eigenvector and the orientation of such a set.
    """
    place = np.arange(1, len(axes) + 1)[:, None]
    left, _, right = np.linalg.svd(axes.T @ (np.sqrt(place) * np.cos(place * np.arange(len(lengths)))))
    return axes * lengths @ (left @ right)


def score_parameter(name: str, source: str, size: int, degrees_of_freedom: int, reference: str) -> Parameter:
    """Return a parameter of `size` standard scores, which a root of a covariance turns into errors.

    The scores follow Student's t, because the covariance is itself an estimate.
    """
    labels = tuple(str(number) for number in range(size))
    distribution = StudentScores(size, degrees_of_freedom)
    shared_by = "all trees, years and scenarios"
    return Parameter(name, source, distribution, "1", shared_by, "derived", reference, labels, from_plots=True)


@dataclass(frozen=True)
class LinkedError:
    """The error of some estimates, drawn so that it is correlated with the sampling errors of a few key totals.

        error = B · errors of the key totals + R · scores

    B is the regression of the estimates on the key totals, and R Rᵀ is the residual covariance. This keeps the
    covariance among the estimates and with the key totals. The scores are a parameter, so that a sensitivity analysis
    can show them separately.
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
        """Regress `scores` (cluster, estimate) on `key_scores` (cluster, key total).

        `names` are the parameter's name, source and reference. `further` is a covariance that does not come from
        sampling, and is added to the residual covariance. `leading` is passed to `covariance_root`.
        """
        slopes = np.linalg.lstsq(key_scores, scores, rcond=1e-9)[0]
        rest = scores - key_scores @ slopes
        root = covariance_root(rest.T @ rest + further, leading)
        parameter = score_parameter(names[0], names[1], root.shape[1], degrees_of_freedom, names[2])
        return cls(parameter, np.hstack([slopes.T, root]))

    def draw(self, values: Values, key_errors: Floats) -> Floats:
        """Return the errors (estimate, draw), given the errors of the key totals (key total, draw)."""
        return ordered_matmul(self.matrix, np.concatenate([key_errors, values[self.parameter.name]]))
