"""The linear programme for one move from a trial schedule. Only the effects of density are approximated."""

import itertools
import math
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from uncertainty.arrays import Flags, Floats, Indices
from uncertainty.optimization.adjoint import ClassSums, Gradients, TangentModel
from uncertainty.optimization.constraints import FLOORS
from uncertainty.optimization.decisions import DecisionVariables
from uncertainty.optimization.solver import LinearProgramme
from uncertainty.optimization.trajectory import (
    GROWTH,
    MORTALITY,
    LinearObjective,
    MatrixInputs,
    crowding_mortality,
    density_factors,
)
from uncertainty.optimization.trial import TrialSchedule

Entries: TypeAlias = tuple[ArrayLike, ArrayLike, ArrayLike]
"""Rows, columns and values of the matrix. They are broadcast, and those at one place add up."""

_KNOTS_M2 = np.array([0, 0.03, 0.1, 0.3, 0.7, 1.5, 3, 6, 12])  # of a move in basal area; the last piece goes on
_DIRECTIONS = np.array([[1.0], [-1.0]])
_NEGLIGIBLE = 1e-5  # of a row's steepest slope. Margins are exact at each trial, so a slope only steers the move


class VariableIndices(NamedTuple):
    """The column of each variable in the linear programme. All but `missed` are moves from the trial."""

    increases: Indices
    areas: Indices  # (2, year): of the basal areas `stand_basal_area` and `basal_area_increment`
    pieces: Indices  # (year, up or down, piece): the move of `stand_basal_area`, split at the knots
    missed: Indices  # (floor, group): m³

    @classmethod
    def of(cls, decisions: DecisionVariables) -> "VariableIndices":
        """Number the columns for these decision variables."""
        years, groups = len(decisions.constraints.step_of_year), len(decisions.constraints.current)
        shapes = [
            decisions.upper.shape,
            (2, years),
            (years, len(_DIRECTIONS), len(_KNOTS_M2) - 1),
            (len(FLOORS), groups),
        ]
        ends = itertools.pairwise(itertools.accumulate(map(math.prod, shapes), initial=0))
        return cls(*(np.arange(*end).reshape(shape) for end, shape in zip(ends, shapes, strict=True)))


class SearchObjective(NamedTuple):
    """The objective to maximise, with a penalty on missed floors and a damping of large moves."""

    objective: LinearObjective
    penalty: float  # per m³ by which a floor is missed
    tolerance_m3: Floats | float = 0.0  # (floor, group): by how much a floor may be missed without penalty
    damping: float = 0.0  # the weight of the quadratic penalty on a move in basal area


def linearise(
    forest: MatrixInputs,
    decisions: DecisionVariables,
    trial: TrialSchedule,
    working_set: Flags,
    penalized: SearchObjective,
) -> LinearProgramme:
    """Build the linear programme around a trial schedule.

    Three equality rows for each year define the variables `areas` and `pieces`. One row follows for each constraint in
    the `working_set`.
    """
    at, tangent, (steady, supply, floors) = (
        VariableIndices.of(decisions),
        TangentModel(forest, trial.trajectory),
        trial.places(working_set),
    )
    years = at.areas.shape[1]
    defining = np.arange(3 * years).reshape(3, years)
    counts = np.cumsum([len(steady[0]), len(supply[0]), len(floors[0])])
    steady_rows, supply_rows, floor_rows = np.split(defining.size + np.arange(counts[-1]), counts[:-1])
    sums, slopes = _sums(tangent, supply, floors)
    by_group = np.repeat(np.delete(defining[:2], years), len(forest.stems))  # nothing was gained before the first year
    entries: list[Entries] = [
        *_gradient_entries(np.concatenate([by_group, supply_rows, floor_rows]), sums, slopes, tangent, decisions),
        (defining[:2], at.areas, -1.0),
        (defining[2], at.areas[0], -1.0),
        (defining[2, :, None, None], at.pieces, _DIRECTIONS),
        (steady_rows[:, None], decisions.column[:, steady[1], steady[2]].T, decisions.upper_slack_slopes(*steady)),
        (floor_rows, at.missed[floors[0], floors[2]], 1.0),
    ]
    rows, columns, values = np.concatenate([np.reshape(np.broadcast_arrays(*e), (3, -1)) for e in entries], axis=1)
    used, gain = (columns >= 0) & (values != 0), _objective_coefficients(tangent, decisions, penalized)
    places, shape = (
        (rows[used].astype(np.int32), columns[used].astype(np.int32)),
        (defining.size + counts[-1], len(gain)),
    )

    lower, upper = np.zeros(len(gain)), np.full(len(gain), np.inf)
    lower[at.increases], upper[at.increases] = -trial.increases, decisions.upper - trial.increases
    lower[at.areas], upper[at.pieces] = -np.inf, np.append(np.diff(_KNOTS_M2)[:-1], np.inf)
    lower[at.missed] = penalized.tolerance_m3
    row_lower = np.append(np.zeros(defining.size), -trial.slacks[working_set])
    row_upper = np.append(np.zeros(defining.size), np.full(counts[-1], np.inf))
    matrix = sparse.csr_array((values[used], places), shape=shape)
    return LinearProgramme(gain, matrix, row_lower, row_upper, lower, upper)


def _sums(
    tangent: TangentModel, supply: tuple[Indices, ...], floors: tuple[Indices, ...]
) -> tuple[ClassSums, Gradients]:
    """Return the linear functions of the stems that the rows need, and their gradients.

    They are each year's and group's basal area, its basal-area increment, the supply constraints and the floors.
    """
    forest, (years, groups, classes) = tangent.forest, tangent.kept.shape
    year, group = np.divmod(np.arange(years * groups), groups)
    basal_area = np.tile(forest.basal_area, (len(year), 1))
    widening = tangent.growth[:-1] * np.diff(forest.basal_area, append=0.0)
    gaining = (widening * tangent.kept[:-1]).reshape(-1, classes)
    left, volume = np.eye(classes)[supply[2]] * forest.volume_m3[supply[1]], forest.volume_m3[floors[2]]
    of_stock = floors[0] == FLOORS.index("stock_floor")
    kinds = [
        ClassSums(group, year, basal_area, basal_area),
        ClassSums(group[:-groups], year[:-groups], gaining, np.zeros_like(gaining)),
        ClassSums(supply[1], supply[0], left, np.zeros_like(left)),
        ClassSums(floors[2], floors[1] + of_stock, volume * of_stock[:, None], volume),
    ]
    sums = ClassSums(*(np.concatenate(part) for part in zip(*kinds, strict=True)))
    slopes = tangent.of_sums(sums)
    own_year = (len(year) + np.arange(len(gaining)), year[:-groups])
    slopes.killed[own_year], slopes.factors[own_year] = tangent.of_rates(
        year[:-groups], group[:-groups], basal_area[:-groups], widening.reshape(-1, classes)
    )
    return sums, slopes


def _gradient_entries(
    rows: Indices, sums: ClassSums, slopes: Gradients, tangent: TangentModel, decisions: DecisionVariables
) -> list[Entries]:
    by_increase, columns = decisions.slopes(slopes.cut, sums.group), decisions.column.swapaxes(0, 1)[sums.group]
    steepness = np.abs(by_increase)
    used = (columns >= 0) & (steepness > _NEGLIGIBLE * steepness.max(axis=(1, 2), keepdims=True))
    return [
        (np.repeat(rows, used.sum(axis=(1, 2))), columns[used], by_increase[used]),
        (rows[:, None, None], VariableIndices.of(decisions).areas, tangent.by_basal_area(slopes)),
    ]


def _objective_coefficients(tangent: TangentModel, decisions: DecisionVariables, penalized: SearchObjective) -> Floats:
    slopes, groups = tangent.of_objective(penalized.objective), len(tangent.forest.stems)
    weights = np.abs(slopes.killed.sum(axis=0)) * penalized.damping, np.maximum(-slopes.killed.sum(axis=0), 0.0)
    damped, curvature_weight = (
        each[:, None, None] / tangent.trajectory.stand_basal_area[:, None, None] for each in weights
    )
    return np.concatenate(
        [
            decisions.slopes(slopes.cut, np.arange(groups)).swapaxes(0, 1)[decisions.open],
            tangent.by_basal_area(slopes).sum(axis=0).ravel(),
            -(
                curvature_weight * _crowding_curvature(tangent)
                + _density_curvature(tangent, slopes)
                + damped * _KNOTS_M2[1:]
            ).ravel(),
            np.full(len(FLOORS) * groups, -penalized.penalty),
        ]
    )


def _crowding_curvature(tangent: TangentModel) -> Floats:
    """Return the basal area that crowding kills beyond its tangent, per m² of each of the `pieces`, made convex.

    The optimum lies between vertices of the linear programme. Without this term, the iterations would alternate between
    a sparse and a dense forest.
    """
    stand_basal_area, basal_area_increment = (
        tangent.trajectory.stand_basal_area[:, None, None],
        tangent.trajectory.basal_area_increment[:, None, None],
    )
    moved = stand_basal_area + _DIRECTIONS * _KNOTS_M2
    secants = np.diff(crowding_mortality(tangent.forest, moved, basal_area_increment) * moved) / np.diff(_KNOTS_M2)
    slope = (
        crowding_mortality(tangent.forest, stand_basal_area, basal_area_increment)
        + stand_basal_area * tangent.killed_by_basal_area[:, None, None]
    )
    return np.maximum.accumulate(np.maximum(secants - _DIRECTIONS * slope, 0.0), axis=-1)


def _density_curvature(tangent: TangentModel, slopes: Gradients) -> Floats:
    """Return the objective that growth and mortality lose against their tangent, per m² of each piece, made convex.

        value(G') = Σ w · factor(G') · G' / G,  over growth and mortality

    w is the derivative of the objective by the rate's density factor, and G' is the basal area after the move. The
    stems on which a factor acts are taken to change in proportion to the basal area. This term only steers the move.
    """
    rates, stand_basal_area = [GROWTH, MORTALITY], tangent.trajectory.stand_basal_area[:, None, None]
    moved = stand_basal_area + _DIRECTIONS * _KNOTS_M2
    factors = density_factors(tangent.forest, moved)[rates]
    secants = np.diff((factors - factors[..., :1]) * moved) / np.diff(_KNOTS_M2) / stand_basal_area
    beyond = secants - _DIRECTIONS * tangent.factors_by_basal_area.T[rates, :, None, None]
    lost = -(slopes.factors.sum(axis=0).T[rates, :, None, None] * beyond).sum(axis=0)
    return np.maximum.accumulate(np.maximum(lost, 0.0), axis=-1)
