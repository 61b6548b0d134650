"""The linear programme against finite differences of the trajectory."""

import numpy as np
import pytest

from tests.optimization.test_search import constraints_of, objectives, small_forest
from uncertainty.optimization.decisions import DecisionVariables
from uncertainty.optimization.linearization import SearchObjective, VariableIndices, linearise
from uncertainty.optimization.trial import TrialSchedule


@pytest.mark.parametrize(
    ("crowded", "responding", "capped"),
    [(True, False, False), (False, True, False), (True, True, False), (True, True, True)],
)
def test_the_slopes_of_the_objective_and_of_every_row_are_the_finite_differences(crowded, responding, capped):
    forest = small_forest(3, crowded=crowded, responding=responding)
    if capped:
        forest.growth[2:4, 0, 0], forest.mortality[5, 1, 1] = 3.0, 3.0
    decisions, (timber, carbon) = DecisionVariables(forest, constraints_of(forest)), objectives(forest)
    objective, increases, at = timber.plus(50, carbon), 0.1 * decisions.upper, VariableIndices.of(decisions)

    def outcome(increases):
        trial = TrialSchedule.of(forest, decisions, increases)
        return np.concatenate([[objective.of(trial.trajectory)], *trial.trajectory[3:], trial.slacks])

    steps = 1e-5 * np.eye(len(increases))
    expected = np.column_stack([outcome(increases + step) - outcome(increases - step) for step in steps]) / 2e-5
    trial = TrialSchedule.of(forest, decisions, increases)
    programme = linearise(forest, decisions, trial, np.ones(trial.slacks.size, bool), SearchObjective(objective, 0.0))
    matrix, areas = programme.matrix.toarray(), at.areas.ravel()
    moves = np.zeros((len(programme.gain), len(increases)))
    moves[at.increases] = np.eye(len(increases))
    moves[areas] = -np.linalg.solve(matrix[: areas.size, areas], matrix[: areas.size, at.increases])
    found = np.vstack([programme.gain @ moves, moves[areas], matrix[-trial.slacks.size :] @ moves])
    np.testing.assert_allclose(found, expected, rtol=1e-5, atol=1e-5)
