"""The linear programme for a move from a trial. It is the kernel itself, but for the tangent to crowding."""

import itertools
import math
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from uncertainty.arrays import Flags, Floats, Indices
from uncertainty.optimization.adjoint import ClassSums, Gradients, TangentModel
from uncertainty.optimization.constraints import FLOORS
from uncertainty.optimization.decisions import Decisions
from uncertainty.optimization.solver import LinearProgramme
from uncertainty.optimization.trajectory import LinearObjective, MatrixInputs, crowded_out
from uncertainty.optimization.trial import TrialSchedule

Entries: TypeAlias = tuple[ArrayLike, ArrayLike, ArrayLike]
"""Rows, columns and values of the matrix. They are broadcast, and those at one place add up."""

_KNOTS_M2 = np.array([0, 0.03, 0.1, 0.3, 0.7, 1.5, 3, 6, 12])  # of a move in basal area; the last piece goes on
_WAYS = np.array([[1.0], [-1.0]])
_NEGLIGIBLE = 1e-5  # of a row's steepest slope. Margins are exact at each trial, so a slope only steers the move


class VariableIndices(NamedTuple):
    """The number of each unknown. All but `missed` are moves from the trial."""

    rises: Indices
    areas: Indices  # (2, year): of the basal areas `occupied` and `gained`
    pieces: Indices  # (year, up or down, piece): the move of `occupied`, split at the knots
    missed: Indices  # (floor, group): m³

    @classmethod
    def of(cls, decisions: Decisions) -> "VariableIndices":
        """For these decisions."""
        years, groups = len(decisions.limits.step_of_year), len(decisions.limits.current)
        shapes = [decisions.upper.shape, (2, years), (years, len(_WAYS), len(_KNOTS_M2) - 1), (len(FLOORS), groups)]
        ends = itertools.pairwise(itertools.accumulate(map(math.prod, shapes), initial=0))
        return cls(*(np.arange(*end).reshape(shape) for end, shape in zip(ends, shapes, strict=True)))


class SearchObjective(NamedTuple):
    """What is maximised."""

    objective: LinearObjective
    penalty: float  # for a m³ that a floor lacks
    leeway_m3: Floats | float = 0.0  # (floor, group): what it may lack at no cost
    damping: float = 0.0  # what a squared m² of a move in basal area costs, as m² of the forest


def linearise(
    forest: MatrixInputs, decisions: Decisions, trial: TrialSchedule, watched: Flags, aim: SearchObjective
) -> LinearProgramme:
    """Three rows for each year define `areas` and `pieces`; the `watched` constraints follow them."""
    at, tangent, (steady, supply, floors) = (
        VariableIndices.of(decisions),
        TangentModel(forest, trial.course),
        trial.places(watched),
    )
    years = at.areas.shape[1]
    defining = np.arange(3 * years).reshape(3, years)
    counts = np.cumsum([len(steady[0]), len(supply[0]), len(floors[0])])
    steady_rows, supply_rows, floor_rows = np.split(defining.size + np.arange(counts[-1]), counts[:-1])
    sums, slopes = _sums(tangent, supply, floors)
    by_group = np.repeat(np.delete(defining[:2], years), len(forest.stems))  # nothing was gained before the first year
    entries: list[Entries] = [
        *_carried_back(np.concatenate([by_group, supply_rows, floor_rows]), sums, slopes, tangent, decisions),
        (defining[:2], at.areas, -1.0),
        (defining[2], at.areas[0], -1.0),
        (defining[2, :, None, None], at.pieces, _WAYS),
        (steady_rows[:, None], decisions.column[:, steady[1], steady[2]].T, decisions.headroom_slopes(*steady)),
        (floor_rows, at.missed[floors[0], floors[2]], 1.0),
    ]
    rows, columns, values = np.concatenate([np.reshape(np.broadcast_arrays(*e), (3, -1)) for e in entries], axis=1)
    used, gain = (columns >= 0) & (values != 0), _gain(tangent, decisions, aim)
    places, shape = (
        (rows[used].astype(np.int32), columns[used].astype(np.int32)),
        (defining.size + counts[-1], len(gain)),
    )

    lower, upper = np.zeros(len(gain)), np.full(len(gain), np.inf)
    lower[at.rises], upper[at.rises] = -trial.rises, decisions.upper - trial.rises
    lower[at.areas], upper[at.pieces] = -np.inf, np.append(np.diff(_KNOTS_M2)[:-1], np.inf)
    lower[at.missed] = aim.leeway_m3
    row_lower = np.append(np.zeros(defining.size), -trial.margins[watched])
    row_upper = np.append(np.zeros(defining.size), np.full(counts[-1], np.inf))
    matrix = sparse.csr_array((values[used], places), shape=shape)
    return LinearProgramme(gain, matrix, row_lower, row_upper, lower, upper)


def _sums(
    tangent: TangentModel, supply: tuple[Indices, ...], floors: tuple[Indices, ...]
) -> tuple[ClassSums, Gradients]:
    """Each year's and group's part of `occupied` and of the next year's `gained`, then the supplies and floors."""
    forest, (years, groups, classes) = tangent.forest, tangent.kept.shape
    year, group = np.divmod(np.arange(years * groups), groups)
    basal_area = np.tile(forest.basal_area, (len(year), 1))
    widening = forest.growth[:-1] * np.diff(forest.basal_area, append=0.0)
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
    slopes.killed[own_year] = -(widening * tangent.exposed[:-1]).sum(axis=-1).ravel()
    slopes.free[own_year] = forest.ingrowth[:-1].ravel() * forest.basal_area[0]
    return sums, slopes


def _carried_back(
    rows: Indices, sums: ClassSums, slopes: Gradients, tangent: TangentModel, decisions: Decisions
) -> list[Entries]:
    by_rise, columns = decisions.slopes(slopes.cut, sums.group), decisions.column.swapaxes(0, 1)[sums.group]
    steepness = np.abs(by_rise)
    used = (columns >= 0) & (steepness > _NEGLIGIBLE * steepness.max(axis=(1, 2), keepdims=True))
    return [
        (np.repeat(rows, used.sum(axis=(1, 2))), columns[used], by_rise[used]),
        (rows[:, None, None], VariableIndices.of(decisions).areas, tangent.by_basal_area(slopes)),
    ]


def _gain(tangent: TangentModel, decisions: Decisions, aim: SearchObjective) -> Floats:
    slopes, groups = tangent.of_worth(aim.objective), len(tangent.forest.stems)
    at_stake = np.abs(slopes.killed.sum(axis=0)) * aim.damping, np.maximum(-slopes.killed.sum(axis=0), 0.0)
    damped, bent = (each[:, None, None] / tangent.course.occupied[:, None, None] for each in at_stake)
    return np.concatenate(
        [
            decisions.slopes(slopes.cut, np.arange(groups)).swapaxes(0, 1)[decisions.open],
            tangent.by_basal_area(slopes).sum(axis=0).ravel(),
            -(bent * _bend(tangent) + damped * _KNOTS_M2[1:]).ravel(),
            np.full(len(FLOORS) * groups, -aim.penalty),
        ]
    )


def _bend(tangent: TangentModel) -> Floats:
    """The basal area that crowding kills beyond its tangent, for a m² of each of the `pieces`; made convex.

    Without it the solutions would swing between a thin and a dense forest, for the optimum lies between corners.
    """
    occupied, gained = tangent.course.occupied[:, None, None], tangent.course.gained[:, None, None]
    moved = occupied + _WAYS * _KNOTS_M2
    secants = np.diff(crowded_out(tangent.forest, moved, gained) * moved) / np.diff(_KNOTS_M2)
    slope = crowded_out(tangent.forest, occupied, gained) + occupied * tangent.killed_by_occupied[:, None, None]
    return np.maximum.accumulate(np.maximum(secants - _WAYS * slope, 0.0), axis=-1)
