"""First-order propagation with the full covariance: var = J Σ Jᵀ, with J from differences at the point values."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from uncertainty.arrays import Floats
from uncertainty.sampling.distributions import Distribution
from uncertainty.sampling.parameter import Parameter
from uncertainty.sampling.sampler import Sampler
from uncertainty.sensitivity.covariance import distribution_root, pearson_root
from uncertainty.sensitivity.factors import Factor

STEP = 0.01  # standard deviations; large enough for a model that computes in single precision


class Direction(NamedTuple):
    """One standard deviation of a parameter along a column of its covariance's root."""

    parameter: str
    move: Floats
    back: float  # the steps to either side; 0 where the point value lies on a limit
    forth: float


def directions(parameters: Sequence[Parameter]) -> list[Direction]:
    """All that the parameters can move along."""
    found, known = [], dict[Distribution, list[tuple[Floats, float, float]]]()
    for parameter in parameters:
        if (distribution := parameter.distribution) not in known:
            moves = distribution_root(distribution).T
            known[distribution] = [(move, _step(distribution, -move), _step(distribution, move)) for move in moves]
        found += [Direction(parameter.name, *moved) for moved in known[distribution] if any(moved[1:])]
    return found


def _step(distribution: Distribution, move: Floats) -> float:
    """`STEP`, or half the way to the nearest limit."""
    point, (low, high) = distribution.point, distribution.support
    room = np.where(move > 0, high - point, point - low)[move != 0] / abs(move[move != 0])
    return float(np.clip(room.min() / 2, 0, STEP))


def variance_by_factor(
    slopes: Floats, moved: Sequence[Direction], factors: Sequence[Factor], sampler: Sampler
) -> Floats:
    """(..., direction), the change for one standard deviation, to the variance (..., factor)."""
    columns: dict[str, list[int]] = {}
    for column, direction in enumerate(moved):
        columns.setdefault(direction.parameter, []).append(column)
    distributions = {parameter.name: parameter.distribution for parameter in sampler.varying}
    slopes = slopes.copy()
    for paired in (parameter for parameter in sampler.varying if parameter.paired_with):
        own = columns.get(paired.name, [])  # it moves with the parameter whose random numbers it takes
        for column, shared in zip(own, columns.setdefault(paired.paired_with, own), strict=False):
            if column != shared:
                slopes[..., shared] += slopes[..., column]
                slopes[..., column] = 0.0
    for names, root in sampler.copulas:
        if rows := [row for row, name in enumerate(names) if name in columns]:
            joined = [columns[names[row]][0] for row in rows]
            mixing = pearson_root([distributions[names[row]] for row in rows], root[rows])
            slopes[..., joined] = np.einsum("...i,ij->...j", slopes[..., joined], mixing)
    parts = [[column for p in factor.parameters for column in columns.get(p.name, ())] for factor in factors]
    return np.stack([(slopes[..., part] ** 2).sum(axis=-1) for part in parts], axis=-1)


def linearization_gap(linear: Floats, drawn: Floats, errors: Floats, size: Floats) -> Floats:
    """How far the edges (..., 2) of two bands lie apart, beyond two Monte Carlo errors, over the wider one's width."""
    gap = (abs(linear - drawn) - 2 * errors).max(axis=-1)
    width = np.maximum(linear[..., 1] - linear[..., 0], drawn[..., 1] - drawn[..., 0])
    return np.divide(gap, width, out=np.zeros_like(width), where=(gap > 1e-9 * abs(size)) & (width > 0))
