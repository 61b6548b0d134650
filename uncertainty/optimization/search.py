"""The best course at each carbon price, by successive linear programmes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from uncertainty.arrays import Floats
from uncertainty.errors import RunError
from uncertainty.optimization.constraints import HarvestConstraints
from uncertainty.optimization.decisions import Decisions
from uncertainty.optimization.linearization import SearchObjective, VariableIndices, linearise
from uncertainty.optimization.solver import WarmStartLP
from uncertainty.optimization.trajectory import LinearObjective, MatrixInputs, StandTrajectory, simulate_schedule
from uncertainty.optimization.trial import TrialSchedule

GAP = 1e-6  # by which a constraint may be broken, as a share of the first volume

_BINDING = 10 * GAP  # a floor that is nearer than this holds the optimum back
_OBJECTIVE_GAP = 1e-6  # between the gain of a move and what the programme foresaw, as a share of what is at stake
_TOO_FAR, _MOST_HALVINGS = 0.2, 20  # the overdraft that a move may add, as a share of the first volume
_PENALTY = 1e3  # a m³ that a floor lacks costs this many times the dearest m³
_FREE_MOVES, _MOST_ROUNDS = 4, 60
_FIRST_DAMPING, _DAMPING_GROWTH = 1e-3, 3.0


class Optimum(NamedTuple):
    """A floor is missed only if no schedule keeps them all."""

    course: StandTrajectory
    missed_m3: Floats  # (floor, group)
    gain: float = 0.0  # over the course that was planned for its price, if there is one


def optimal_trajectories(
    forest: MatrixInputs,
    limits: HarvestConstraints,
    timber: LinearObjective,
    carbon: LinearObjective,
    prices: Sequence[float],
    planned: Sequence[StandTrajectory] = (),
) -> list[Optimum]:
    """For each price the course with the most `timber` + price · `carbon`.

    Crowding can make an optimum a local one. So each price takes the best of the courses found for all prices, and
    then `carbon` cannot fall as the price rises: add the two inequalities that say each choice is the better one.
    """
    objectives = [timber.plus(price, carbon) for price in prices]
    dearest = max(np.abs(part).sum(axis=(1, 2)).max() for each in objectives for part in each[:3])
    search, per_m3 = _Search(forest, Decisions(forest, limits)), dearest / forest.volume_m3.sum() or 1.0
    found = []
    for number, objective in enumerate(objectives):
        best = search.settle(aim := SearchObjective(objective, _PENALTY * per_m3), per_m3)
        found.append(best._replace(gain=search.gain_over(planned[number], best, aim, per_m3)) if planned else best)
    values = np.array([timber.of(best.course) - _PENALTY * per_m3 * best.missed_m3.sum() for best in found])
    stored = np.array([carbon.of(best.course) for best in found])
    choices = [found[int(np.argmax(values + price * stored))] for price in prices]
    return [choice._replace(gain=own.gain) for choice, own in zip(choices, found, strict=True)]


class _Search:
    """It starts from the least harvest, and each aim from where the one before has ended."""

    def __init__(self, forest: MatrixInputs, decisions: Decisions) -> None:
        self.forest, self.decisions, self.simplex = forest, decisions, WarmStartLP()
        self.trial = TrialSchedule.of(forest, decisions, np.zeros(len(decisions.upper)))
        self.volume_m3 = float((forest.stems * forest.volume_m3).sum())

    def settle(self, aim: SearchObjective, per_m3: float) -> Optimum:
        """Move until the programme foresees what its move does; a constraint gets a row once it presses."""
        forest, decisions, at, moves = self.forest, self.decisions, VariableIndices.of(self.decisions), 0
        watched = self.trial.pressing(forest, decisions)
        watched[[name for name in self.simplex.binding if name >= 0]] = True
        for _ in range(_MOST_ROUNDS):
            damping = _FIRST_DAMPING * _DAMPING_GROWTH ** (moves - _FREE_MOVES) if moves >= _FREE_MOVES else 0.0
            programme = linearise(forest, decisions, self.trial, watched, aim._replace(damping=damping))
            names = np.flatnonzero(watched).tolist()
            move = self.simplex.solve(programme, [*range(len(names) - len(programme.row_lower), 0), *names])
            if move is None:
                break
            trial, whole = self._moved(move[at.rises])
            missed = np.where(move[at.missed] > GAP * self.volume_m3, move[at.missed], 0.0)
            margins = trial._replace(floors=trial.floors + missed[:, None]).margins / self.volume_m3
            watched |= trial.pressing(forest, decisions)
            foreseen = programme.gain[: at.missed.min()] @ move[: at.missed.min()]
            error = aim.objective.of(trial.course) - aim.objective.of(self.trial.course) - foreseen
            self.trial, moves = trial, moves + whole
            if whole and margins.min() >= -GAP and abs(error) <= _OBJECTIVE_GAP * per_m3 * self.volume_m3:
                return Optimum(simulate_schedule(forest, trial.course.cut), missed)
        raise RunError(
            "The programme and the matrix model did not come to agree on the crowding of the forest. "
            "Bring optimize.harvest_change_min and harvest_change_max nearer to 1, or take fewer projection.years."
        )

    def gain_over(self, planned: StandTrajectory, best: Optimum, aim: SearchObjective, per_m3: float) -> float:
        """What a planner gains who may miss each floor by as much as `planned` does, and may keep that course too."""
        lacking, spare = (
            self.decisions.limits.above_floors(self.forest, c).min(axis=1) for c in (planned, best.course)
        )
        if ((lacking < -_BINDING * self.volume_m3) & (spare < _BINDING * self.volume_m3)).any():
            best = self.settle(aim._replace(leeway_m3=np.maximum(-lacking, 0.0)), per_m3)
        return max(aim.objective.of(best.course) - aim.objective.of(planned), 0.0)

    def _moved(self, move: Floats) -> tuple[TrialSchedule, bool]:
        """The trial after a move, halved while it cuts far more than stands; and whether the move is whole."""
        for halvings in range(_MOST_HALVINGS):
            rises = np.clip(self.trial.rises + move / 2**halvings, 0.0, self.decisions.upper)
            trial = TrialSchedule.of(self.forest, self.decisions, rises)
            if trial.overdraft_m3 <= self.trial.overdraft_m3 + _TOO_FAR * self.volume_m3:
                break
        return trial, not halvings
