"""The programme on plain arrays."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import optimize, sparse

from uncertainty.optimization import solver
from uncertainty.optimization.constraints import HarvestConstraints
from uncertainty.optimization.search import optimal_trajectories
from uncertainty.optimization.trajectory import (
    DensityResponse,
    LinearObjective,
    MatrixInputs,
    most_standing,
    simulate_schedule,
)

YEARS, SHAPE = 8, (2, 3)
BASAL_AREA = np.array([0.02, 0.06, 0.13])
PRICES = [0, 5, 20, 60, 200]


def yearly(rate, years=YEARS):
    return np.broadcast_to(rate, (years, *np.shape(rate)))


def small_forest(seed, *, crowded, responding=False):
    """Without `responding`, the dynamics are those of "zell-2008"."""
    random = np.random.default_rng(seed)
    stems = random.uniform(0.6, 1.4, SHAPE) * [200, 100, 30]
    stand_basal_area = (stems * BASAL_AREA).sum()
    cap, uncrowded = (
        (1.15 * stand_basal_area, 0.95 * stand_basal_area) if crowded else (4 * stand_basal_area, 3 * stand_basal_area)
    )
    rates = random.uniform(0, 0.02, SHAPE), random.uniform(0.05, 0.2, SHAPE) * [1, 1, 0], random.uniform(5, 20, 2)
    volume = random.uniform(8, 12, SHAPE) * BASAL_AREA
    if not responding:
        density = DensityResponse(ingrowth_limit=cap)
        return MatrixInputs(stems, *map(yearly, rates), cap, uncrowded, BASAL_AREA, volume, density)
    swings = random.lognormal(0, 0.3, (3, 2)).repeat(YEARS // 2, axis=1)
    density = DensityResponse((-0.7, 1.2, -1.5), 0.9 * stand_basal_area, 10.0)
    return MatrixInputs(stems, *map(np.multiply.outer, swings, rates), cap, uncrowded, BASAL_AREA, volume, density)


def constraints_of(forest, stock_floor=0.9):
    """The first class is fixed, and the others may change fast enough to run out of stems."""
    least, most = np.array([1, 0.6, 0.6]), np.array([1, 1.8, 1.8])
    return HarvestConstraints(
        0.05 * forest.stems, np.arange(YEARS) // 2, least, most, 0.5, stock_floor, np.zeros(SHAPE, bool)
    )


def objectives(forest, rate=0.08):
    time = np.arange(YEARS + 1)[:, None, None]
    net = forest.volume_m3 * [10, 45, 60] / (1 + rate) ** time
    timber = LinearObjective(net * (time == YEARS), net[:-1], 0 * net[:-1])
    carbon = 0.3 * forest.volume_m3
    return timber, LinearObjective(carbon * (time == YEARS), yearly(0.05 * carbon), yearly(0.4 * carbon))


def slacks(forest, constraints, cut, standing):
    """All constraints as the source states them, each to be at least 0."""
    by_step, volume = cut[::2], forest.volume_m3
    parts = [
        by_step[1:] - constraints.least_change * ~constraints.waived * by_step[:-1],
        constraints.most_change * by_step[:-1] - by_step[1:],
        standing[:-1] - cut,
        (cut * volume).sum(-1) - constraints.harvest_floor * (constraints.current * volume).sum(-1),
        (standing[1:] * volume).sum(-1) - constraints.stock_floor * (forest.stems * volume).sum(-1),
    ]
    return np.concatenate([part.ravel() for part in parts])


def schedule_of(constraints, later):
    return np.concatenate([constraints.current[None], later.reshape(-1, *SHAPE)]).repeat(2, axis=0)


def test_a_year_conserves_the_stems_that_the_printed_equation_loses():
    """Zell's eq. 2.13 by hand; his eq. 2.36 as printed gives 85, 49 and 25."""
    rates = np.zeros((1, 1, 3)), np.array([[[0.2, 0.25, 0]]]), np.array([[15.0]])
    forest = MatrixInputs(
        np.array([[100.0, 60, 20]]), *rates, 1e30, 1e29, BASAL_AREA, np.ones((1, 3)), DensityResponse()
    )
    assert simulate_schedule(forest, np.array([[[10.0, 6, 4]]])).standing[1, 0] == pytest.approx([87, 58.5, 29.5])


@pytest.mark.parametrize(("seed", "rate", "stock_floor"), [(0, 0.3, 1.0), (1, 0.08, 0.9), (2, 0.0, 0.9)])
def test_without_crowding_the_optimum_is_that_of_the_whole_linear_programme(seed, rate, stock_floor):
    forest = small_forest(seed, crowded=False)
    constraints, (timber, carbon) = constraints_of(forest, stock_floor), objectives(forest, rate)
    objective = timber.plus(5, carbon)

    def outcome(later):
        """Objective and margins through one dense matrix a year."""
        cut, standing, survival = (
            schedule_of(constraints, later),
            [forest.stems.ravel()],
            1 - forest.mortality[0].ravel(),
        )
        moving, entering = forest.growth[0].ravel(), np.kron(forest.ingrowth[0], [1, 0, 0])
        growth = (np.diag(1 - moving) + np.diag(moving[:-1], -1)) * survival
        for year in cut:
            free = 1 - np.tile(BASAL_AREA, 2) @ standing[-1] / forest.basal_area_cap
            standing.append(growth @ (standing[-1] - year.ravel()) + entering * free)
        standing = np.reshape(standing, (-1, *SHAPE))
        value = objective.of((standing, cut, (standing[:-1] - cut) * forest.mortality))
        return np.append(value, slacks(forest, constraints, cut, standing))

    base = outcome(np.zeros(18))
    slopes = np.column_stack([outcome(unit) - base for unit in np.eye(18)])
    expected = optimize.linprog(-slopes[0], -slopes[1:], base[1:], method="highs-ipm")
    ((trajectory, missed, _),) = optimal_trajectories(forest, constraints, timber, carbon, [5])
    assert not missed.any()
    assert objective.of(trajectory) == pytest.approx(base[0] - expected.fun, rel=1e-7)
    np.testing.assert_allclose(trajectory.cut, schedule_of(constraints, expected.x), atol=1e-4)


@pytest.mark.parametrize("responding", [False, True])
@pytest.mark.parametrize(("seed", "price"), [(0, 20), (1, 60), (2, 200)])
def test_with_crowding_the_optimum_is_that_of_a_nonlinear_solver(seed, price, responding):
    forest = small_forest(seed, crowded=True, responding=responding)
    constraints, (timber, carbon) = constraints_of(forest, 0.8), objectives(forest, 0.03)
    objective = timber.plus(price, carbon)

    def trajectory_of(free):
        later = np.concatenate([yearly(constraints.current[:, :1], 3), free.reshape(3, 2, 2)], axis=-1)
        return simulate_schedule(forest, schedule_of(constraints, later), allow_negative=True)

    def kept(free):
        trajectory = trajectory_of(free)
        return slacks(forest, constraints, trajectory.cut, trajectory.standing) + 1e-12

    start, inequalities = yearly(constraints.current[:, 1:], 3).ravel(), {"type": "ineq", "fun": kept}
    expected = optimize.minimize(
        lambda free: -objective.of(trajectory_of(free)) / 10, start, method="SLSQP", constraints=inequalities, tol=1e-7
    )
    ((trajectory, *_),) = optimal_trajectories(forest, constraints, timber, carbon, [price])
    assert expected.success
    assert trajectory.stand_basal_area.max() > forest.uncrowded_basal_area
    assert objective.of(trajectory) == pytest.approx(-10 * expected.fun, rel=1e-5)


@pytest.mark.parametrize("responding", [False, True])
@pytest.mark.parametrize("seed", [0, 1, 5])
def test_optima_keep_their_limits_and_their_stems_and_never_store_less_at_a_higher_price(seed, responding):
    forest = small_forest(seed, crowded=True, responding=responding)
    constraints, (timber, carbon) = constraints_of(forest, 0.8).waive_infeasible(forest), objectives(forest)
    trajectories = [trajectory for trajectory, *_ in optimal_trajectories(forest, constraints, timber, carbon, PRICES)]
    stored = [carbon.of(trajectory) for trajectory in trajectories]
    assert np.diff(stored).min() >= 0
    assert stored[-1] > stored[0]
    for trajectory in trajectories:
        assert slacks(forest, constraints, trajectory.cut, trajectory.standing).min() > -1e-3
        basal_area = trajectory.stand_basal_area[:, None]
        by_density = ((basal_area + 10) / (0.9 * basal_area[0] + 10)) ** -1.5
        recruits = forest.ingrowth * (by_density if responding else (1 - basal_area / forest.basal_area_cap).clip(0))
        lost = (trajectory.cut + trajectory.died).sum(-1)
        np.testing.assert_allclose(np.diff(trajectory.standing.sum(-1), axis=0), recruits - lost, atol=1e-10)


def test_a_cut_can_leave_more_stems_in_a_class_than_no_cut_but_never_more_than_the_bound():
    forest = small_forest(0, crowded=False, responding=True)
    uncut = simulate_schedule(forest, np.zeros((YEARS, *SHAPE))).standing[:-1]
    cleared = np.indices((2,) * forest.stems.size).reshape(*SHAPE, -1).transpose(2, 0, 1)
    most = np.max([simulate_schedule(forest, yearly(1e9 * cells)).standing[:-1] for cells in cleared], axis=0)
    assert (most > 1.1 * uncut).any()
    assert (most <= most_standing(forest) * (1 + 1e-12)).all()


def test_a_floor_out_of_reach_is_missed_by_what_the_first_step_takes():
    forest = small_forest(0, crowded=False)
    forest = forest._replace(growth=0 * forest.growth, mortality=0 * forest.mortality, ingrowth=0 * forest.ingrowth)
    constraints = HarvestConstraints(
        0.05 * forest.stems, np.arange(YEARS) // 2, np.zeros(3), np.ones(3), 0, 1, np.zeros(SHAPE, bool)
    )
    ((_, missed, _),) = optimal_trajectories(forest, constraints, *objectives(forest), [0])
    np.testing.assert_allclose(missed, [[0, 0], 2 * 0.05 * (forest.stems * forest.volume_m3).sum(1)], atol=1e-6)


def test_the_lower_limit_is_waived_only_where_the_class_cannot_supply_it():
    forest = small_forest(0, crowded=False)
    constraints = constraints_of(forest, 0)
    constraints.current[1, 2] = 0.9 * forest.stems[1, 2]
    constraints = constraints.waive_infeasible(forest)
    assert np.argwhere(constraints.waived).tolist() == [[1, 2]]
    ((trajectory, *_),) = optimal_trajectories(forest, constraints, *objectives(forest), [0])
    np.testing.assert_array_equal(trajectory.cut[0] < constraints.current, constraints.waived)
    assert slacks(forest, constraints, trajectory.cut, trajectory.standing).min() > -1e-3


def test_a_plan_that_misses_a_floor_is_compared_with_the_best_that_misses_it_as_far():
    forest = small_forest(0, crowded=False)
    timber, carbon = objectives(forest, 0.3)

    def best(floor, *planned):
        return optimal_trajectories(forest, constraints_of(forest, floor), timber, carbon, [0], planned)[0]

    loose, strict = best(0).trajectory, best(1).trajectory
    assert timber.of(loose) > 1.01 * timber.of(strict)
    assert best(1, loose).gain == pytest.approx(0, abs=1e-6 * timber.of(loose))
    plan = simulate_schedule(forest, (loose.cut + strict.cut) / 2)
    informed = best(1, plan)
    assert timber.of(strict) < timber.of(plan) < timber.of(plan) + informed.gain < timber.of(loose)
    assert timber.of(informed.trajectory) == pytest.approx(timber.of(strict))


def test_scipy_finds_the_same_optimum_when_the_warm_start_fails(monkeypatch):
    forest = small_forest(0, crowded=True)
    constraints, (timber, carbon) = constraints_of(forest), objectives(forest)
    (warm,) = optimal_trajectories(forest, constraints, timber, carbon, [20])
    fallbacks, solve_cold = [], solver.solve_cold
    monkeypatch.setattr(solver, "_OPTIONS", solver._OPTIONS | {"presolve": "off", "simplex_iteration_limit": 0})
    monkeypatch.setattr(solver, "solve_cold", lambda programme: fallbacks.append(programme) or solve_cold(programme))
    (cold,) = optimal_trajectories(forest, constraints, timber, carbon, [20])
    objective = timber.plus(20, carbon)
    assert fallbacks
    assert objective.of(cold.trajectory) == pytest.approx(objective.of(warm.trajectory), rel=1e-6)


def test_highspy_and_scipys_own_highs_solve_side_by_side_in_threads():
    """The maximum of 2x + y with x + y ≤ total and 0 ≤ x ≤ 1 is at (1, total − 1)."""

    def solve_both(total):
        rows = sparse.csr_array(np.ones((1, 2))), np.zeros(1), np.array([total])
        programme = solver.LinearProgramme(np.array([2.0, 1.0]), *rows, np.zeros(2), np.array([1.0, np.inf]))
        warm = solver.WarmStartLP()
        return solver.solve_cold(programme), warm.solve(programme, [0]), warm.binding

    totals = np.arange(2.0, 18.0)
    with ThreadPoolExecutor(4) as pool:
        for total, (by_scipy, by_highspy, binding) in zip(totals, pool.map(solve_both, totals), strict=True):
            np.testing.assert_allclose([by_scipy, by_highspy], [[1, total - 1]] * 2)
            assert binding == [0]
