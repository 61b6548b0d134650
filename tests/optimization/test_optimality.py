"""The optimum of a long and loosely constrained programme, under the default dynamics."""

import numpy as np
import pytest
from scipy import optimize

from tests.optimization.test_step import FOREST, study
from uncertainty.api.planning import make_plan
from uncertainty.optimization.forest_problem import ProblemDraws
from uncertainty.optimization.problem import EconomicTerms, as_optimized
from uncertainty.optimization.search import optimal_trajectories
from uncertainty.optimization.step import plan_optimization
from uncertainty.optimization.trajectory import simulate_schedule
from uncertainty.optimization.valuation import Valuation
from uncertainty.study.loading import load_study

YEARS, STEP = 50, 5
LOOSE = {"harvest_change_min": 0.4, "harvest_change_max": 2, "stock_floor": 0.3, "harvest_floor": 0.2}


@pytest.fixture(scope="module")
def planned():
    projection = FOREST["projection"] | {"years": YEARS, "class_width_cm": 20, "extent": "stand"}
    loaded = load_study(study(LOOSE | {"step_years": STEP}, projection=projection))
    return plan_optimization(make_plan(as_optimized(loaded)), loaded)


@pytest.mark.parametrize(("draw", "rate", "price"), [(0, 0.0, 400), (1, 0.01, 100), (2, 0.04, 0)])
def test_no_small_feasible_change_of_the_schedule_improves_the_optimum(planned, draw, rate, price):
    """The best change of up to 1 % of each cut comes from finite differences, without the adjoint or the search."""
    plan, problem = planned
    drawn = ProblemDraws(problem.forest_problem, plan.simulator.sampler.draw(draw, draw + 1))
    forest, valuation = drawn.matrix_inputs(), Valuation.of(problem.section, EconomicTerms(rate, 1.0), YEARS)
    limits, (timber, carbon) = problem.constraints.waive_infeasible(forest), valuation.objectives(drawn)
    objective, ((best, missed, _),) = (
        timber.plus(price, carbon),
        optimal_trajectories(forest, limits, timber, carbon, [price]),
    )
    optimum = best.cut[::STEP]
    free = (optimum > 0) & ((np.arange(len(optimum)) > 0)[:, None, None] | limits.waived)

    def outcome(change):
        """Return the objective, then the slack of each constraint in m³/ha."""
        cut = optimum.copy()
        cut[free] *= 1 + change
        trajectory = simulate_schedule(forest, cut.repeat(STEP, axis=0), allow_negative=True)
        stems = [
            cut[1:] - limits.least_change * ~limits.waived * cut[:-1],
            limits.most_change * cut[:-1] - cut[1:],
            np.where(limits.waived, limits.current - cut[0], 0.0),
            trajectory.standing[:-1] - trajectory.cut,
        ]
        slacks = [*(each * forest.volume_m3 for each in stems), limits.above_floors(forest, trajectory)]
        return np.concatenate([[objective.of(trajectory)], *(each.ravel() for each in slacks)])

    base, volume = outcome(0.0), (forest.stems * forest.volume_m3).sum()
    slopes = np.column_stack([outcome(step) - base for step in 1e-6 * np.eye(free.sum())]) / 1e-6
    change = optimize.linprog(-slopes[0], -slopes[1:], np.maximum(base[1:], 0.0), bounds=(-0.01, 0.01)).x
    changed = np.array([outcome(share * change) for share in (1.0, 0.3, 0.1)])
    assert not missed.any()
    assert min(base[1:].min(), changed[-1, 1:].min()) > -2e-6 * volume
    assert changed[:, 0].max() - base[0] < 2e-6 * 80 * volume  # 80 is the highest revenue of a m³
