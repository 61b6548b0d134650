"""Distributions of several numbers that are drawn together."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from uncertainty.arrays import Floats
from uncertainty.sampling.distributions import probability

_ROUNDING = 1e-10


@dataclass(frozen=True, eq=False)
class MultivariateNormal:
    """The multivariate normal distribution x = point + root · z, whose covariance is root · rootᵀ."""

    point: Floats
    root: Floats
    support: ClassVar[tuple[float, float]] = (-math.inf, math.inf)

    @classmethod
    def from_covariance(cls, mean: Floats, covariance: Floats) -> "MultivariateNormal":
        """Build the distribution from a covariance matrix. Raise `ValueError` if the matrix is not a covariance."""
        return cls(np.asarray(mean, dtype=np.float64), lower_root(covariance))

    @property
    def dimensions(self) -> int:
        return int(self.root.shape[1])

    def transform(self, scores: Floats) -> Floats:
        return self.point[:, None] + mix(self.root, scores)

    def __str__(self) -> str:
        return f"multivariate normal, {self.point.size} values"


@dataclass(frozen=True)
class StudentScores:
    """The standard multivariate t distribution, t = z / √(χ² / ν), with one χ² for all `size` normal scores z.

    Any weighted sum of the values follows a scaled Student's t distribution with ν degrees of freedom.
    """

    size: int
    degrees_of_freedom: float
    support: ClassVar[tuple[float, float]] = (-math.inf, math.inf)

    @property
    def dimensions(self) -> int:
        return self.size + 1

    @property
    def point(self) -> Floats:
        return np.zeros(self.size)

    def transform(self, scores: Floats) -> Floats:
        half = self.degrees_of_freedom / 2
        stretch: Floats = np.sqrt(half / special.gammaincinv(half, probability(scores[0])))
        return scores[1:] * stretch

    def __str__(self) -> str:
        return f"{self.size} scores, Student's t with {self.degrees_of_freedom:.0f} degrees of freedom"


@dataclass(frozen=True, eq=False)
class Dirichlet:
    """The Dirichlet distribution of shares that sum to 1, with α = concentration · point.

    `point` has the mean shares. A share whose mean is 0 is always 0.
    """

    point: Floats
    concentration: float
    support: ClassVar[tuple[float, float]] = (0.0, 1.0)

    @property
    def dimensions(self) -> int:
        return int(np.count_nonzero(self.point)) - 1

    def transform(self, scores: Floats) -> Floats:
        """Draw the shares by stick-breaking: each share is a beta-distributed fraction of the remainder."""
        present = np.flatnonzero(self.point)
        alpha = self.concentration * self.point[present]
        shares, left = np.zeros((self.point.size, scores.shape[-1])), np.ones(scores.shape[-1])
        for step, index in enumerate(present[:-1]):
            part = special.betaincinv(alpha[step], alpha[step + 1 :].sum(), probability(scores[step]))
            shares[index] = left * part
            left = left - shares[index]
        shares[present[-1]] = left
        return shares

    def __str__(self) -> str:
        means = ", ".join(f"{share:.3g}" for share in self.point)
        return f"Dirichlet, means {means}, concentration {self.concentration:.3g}"


@dataclass(frozen=True, eq=False)
class Sample:
    """An empirical distribution. Each draw picks one whole row of `rows` (row, value), all with equal probability."""

    rows: Floats
    point: Floats
    dimensions: ClassVar[int] = 1

    @property
    def support(self) -> tuple[float, float]:
        return float(self.rows.min()), float(self.rows.max())

    def transform(self, scores: Floats) -> Floats:
        # One column is sorted, so that the values have the rank correlation of the scores.
        rows = np.sort(self.rows, axis=0) if self.point.size == 1 else self.rows
        picked = np.minimum((probability(scores[0]) * len(rows)).astype(np.int64), len(rows) - 1)
        return np.ascontiguousarray(rows[picked].T)

    def __str__(self) -> str:
        return f"whole rows of a sample of {len(self.rows):,}"


def lower_root(covariance: Floats) -> Floats:
    """Return the Cholesky factor L with L Lᵀ = covariance. Unlike LAPACK, this accepts a singular matrix."""
    covariance = np.asarray(covariance, dtype=np.float64)
    variance = np.diag(covariance)
    if (variance < 0).any():
        raise ValueError("a variance is negative")
    root = np.zeros_like(covariance)
    for column in range(len(root)):
        rest = covariance[column:, column] - (root[column:, :column] * root[column, :column]).sum(axis=1)
        if rest[0] > _ROUNDING * variance[column]:
            root[column:, column] = rest / math.sqrt(rest[0])
    if (abs(root @ root.T - covariance) > math.sqrt(_ROUNDING) * np.sqrt(np.outer(variance, variance))).any():
        raise ValueError("the matrix is not symmetric and positive semi-definite")
    return root


def mix(matrix: Floats, scores: Floats) -> Floats:
    """Return matrix · scores, summed in a fixed order. BLAS would round differently for each number of draws."""
    mixed = np.zeros((len(matrix), scores.shape[-1]))
    for column, row in zip(matrix.T, scores, strict=True):
        mixed += column[:, None] * row
    return mixed
