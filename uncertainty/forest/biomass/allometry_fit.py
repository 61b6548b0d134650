"""Fit a power function to weighed trees on the original scale, with Zell's (2008) variance and a level per group.

    mass = μ · (1 + b) + ε,   μ = exp(design · β),   var(b) = τ² for each group,   var(ε) = σ² μ^(2δ)

β solves the generalised least-squares equations, and σ, δ and τ maximise the restricted likelihood of the model
linearised at β. The two steps alternate. As no logarithm of a mass is fitted, μ is a mean and needs no correction.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special

from uncertainty.arrays import Floats
from uncertainty.sampling.from_config import Z_95

FEWEST_GROUPS = 3
_MOST_STEPS = 100
_TOLERANCE = 1e-5  # the largest change of ln μ
_POWERS = (0.0, 1.5)  # the limits of δ


@dataclass(frozen=True)
class AllometryFit:
    """A fitted allometric equation: its coefficients, their covariance, and the residual variation."""

    coefficients: Floats
    covariance: Floats
    variance_power: float  # δ
    tree_cv: float  # of a tree of the geometric mean mass
    group_cv: float | None  # τ; none with too few groups
    predicted: Floats  # μ
    residuals: Floats  # from the group's level, in standard deviations
    group_levels: Floats  # weighed / predicted mass − 1, for each group
    group_errors: Floats  # their standard errors from the scatter of trees

    @property
    def new_group_cv(self) -> float | None:
        """The coefficient of variation of the level of a new group, or None with too few groups.

            τ · √((t / z)² · (1 + 1 / G) − 1 / G)

        t and z are the 97.5 % quantiles of Student's t for G − 1 degrees of freedom and of the normal distribution.
        Together with the covariance of the coefficients, this gives the prediction interval from G groups.
        """
        if self.group_cv is None:
            return None
        groups = len(self.group_levels)
        stretch = special.stdtrit(groups - 1, 0.975) / Z_95
        return self.group_cv * math.sqrt(stretch**2 * (1 + 1 / groups) - 1 / groups)


class _LeastSquaresStep(NamedTuple):
    step: Floats
    information: Floats  # times σ²
    variance: float  # σ², of a relative residual at the mean mass
    deviance: float


def fit_allometry(design: Floats, mass: Floats, group: NDArray[np.int64]) -> AllometryFit:
    """Fit the model of this module to weighed masses (tree,). Raise `ValueError` if the trees give no fit.

    `design` is (tree, coefficient), and `group` is the number of each tree's group, from 0.
    """
    if np.linalg.cond(design) > 1e6:
        raise ValueError("the sizes of the trees vary too little, or only together, to tell the coefficients apart")
    separate = FEWEST_GROUPS <= group.max() + 1 <= len(mass) - FEWEST_GROUPS
    beta: Floats = np.linalg.lstsq(design, np.log(mass))[0].astype(np.float64)
    shape = np.array([1.0, 0.5 if separate else 0.0])
    if np.allclose(design @ beta, np.log(mass), rtol=0, atol=1e-8):
        raise ValueError("the masses follow a power function exactly, so they were computed and not weighed")
    for number in range(_MOST_STEPS):
        ln_mean = design @ beta
        problem = (np.column_stack([design, mass / np.exp(ln_mean) - 1]), ln_mean - ln_mean.mean(), group)
        if number < _MOST_STEPS // 2:  # after that the variances are held, in case the two steps circle
            bounds = [_POWERS, (0.0, 12.0 if separate else 0.0)]
            shape = optimize.minimize(lambda *given: _solve(*given).deviance, shape, problem, bounds=bounds).x
        solution = _solve(shape, *problem)
        change = abs(design @ solution.step).max()
        if change < _TOLERANCE:
            break
        beta = beta + solution.step / max(1.0, change)
    else:
        raise ValueError("the fit does not settle")
    relative, weight = problem[0][:, -1], _weights(shape[0], problem[1]) / solution.variance
    between, precision = math.expm1(shape[1]) * solution.variance, np.bincount(group, weight)
    levels = np.bincount(group, weight * relative) / precision
    shrunk = levels * between / (between + 1 / precision)
    return AllometryFit(
        beta,
        solution.variance * np.linalg.inv(solution.information),
        float(shape[0]),
        math.sqrt(solution.variance),
        math.sqrt(between) if separate else None,
        np.exp(ln_mean),
        (relative - shrunk[group]) * np.sqrt(weight),
        levels,
        np.sqrt(1 / precision, dtype=np.float64),
    )


def _weights(power: float, ln_size: Floats) -> Floats:
    return np.exp(2 * (1 - power) * ln_size)


def _solve(shape: Floats, columns: Floats, ln_size: Floats, group: NDArray[np.int64]) -> _LeastSquaresStep:
    """Take one step of generalised least squares, regressing the last of `columns` on the others.

    `shape` holds δ and ln(1 + τ² / σ²). The covariance of a group is a diagonal matrix plus a constant, which the
    Sherman-Morrison formula inverts.
    """
    weight, ratio = _weights(shape[0], ln_size), math.expm1(shape[1])
    weighted, growth = columns * weight[:, None], 1 + ratio * np.bincount(group, weight)
    sums = np.array([np.bincount(group, column) for column in weighted.T])
    products = columns.T @ weighted - (sums * ratio / growth) @ sums.T
    information, freedom = products[:-1, :-1], len(columns) - len(products) + 1
    step = np.linalg.solve(information, products[:-1, -1]).astype(np.float64)
    variance = (products[-1, -1] - step @ products[:-1, -1]) / freedom
    deviance = freedom * np.log(variance) + np.log(growth).sum() + np.linalg.slogdet(information)[1]
    return _LeastSquaresStep(step, information, float(variance), float(deviance - np.log(weight).sum()))
