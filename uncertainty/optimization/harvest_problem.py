"""The harvest optimization problem. Every reported result comes from the same kernel that runs the scenarios."""

from dataclasses import dataclass

import numpy as np

from kernels.simd.linear import ordered_matmul, ordered_sum
from uncertainty.arrays import Floats, Labels
from uncertainty.core.model import ModelInfo, Output
from uncertainty.errors import RunError
from uncertainty.optimization.constraints import FLOORS, HarvestConstraints
from uncertainty.optimization.forest_problem import ForestProblem, ObjectiveTerms, ProblemDraws
from uncertainty.optimization.names import INFORMATION, OBJECTIVE, REACHED
from uncertainty.optimization.problem import EconomicTerms
from uncertainty.optimization.search import optimal_trajectories
from uncertainty.optimization.trajectory import simulate_schedule
from uncertainty.optimization.valuation import Valuation
from uncertainty.sampling.parameter import Values
from uncertainty.study.optimize import OptimizeSection

_BROKEN = 1e-5  # a constraint counts as broken if it is missed by this share of the first volume
_ROUNDING = 1e-8  # between the sums of the search and of the kernel, as a share of their terms
_DRAWS_AT_ONCE = 128


@dataclass(frozen=True)
class HarvestProblem:
    """The choice of the harvest that maximises the net present value of timber and carbon.

    The constraints on the cut come from the central run and are the same in every draw, since the planner sets them.
    """

    forest_problem: ForestProblem
    constraints: HarvestConstraints
    section: OptimizeSection
    years: range  # in which the cut is chosen
    info: ModelInfo

    @property
    def decision(self) -> Output:
        """The decision, in the columns of a `harvest_schedule`. Its last year repeats the year before."""
        classes = self.forest_problem.growth.classes
        cells: dict[str, Labels] = {"species_group": classes.groups, "dbh_cm": classes.midpoints_cm.tolist()}
        years = range(self.years.start, self.years.stop + 1)
        return Output("stems_per_ha", {"year": years, **cells}, "1/ha/yr", "Stems to be cut", "detail")

    @property
    def pools(self) -> list[str]:
        """The labels of the dimension `pool`."""
        return ["living", *(["dead_wood"] if self.forest_problem.dead_wood else []), "total"]

    @property
    def outputs(self) -> list[Output]:
        """The results of a decision. All amounts are per hectare, and a sink is positive."""
        money, pools = f"{self.section.currency}/ha", {"pool": self.pools}
        years, sizes = {"year": self.decision.coords["year"]}, {"dbh_cm": self.decision.coords["dbh_cm"]}
        outputs = [
            Output("net_present_value", {}, money, "Net present value of the timber"),
            Output("harvest_revenue", {}, f"{money}/yr", "Mean discounted net revenue of the harvest"),
            Output("mean_sink", pools, "t C/ha/yr", "Mean sink"),
            Output("discounted_sink", pools, "t C/ha/yr", "Mean discounted sink"),
            Output("added_sink", {}, "t C/ha/yr", "Mean sink less that at the lowest carbon price"),
            Output("forgone_value", {}, money, "Loss of net present value against the lowest carbon price"),
            Output(OBJECTIVE, {}, money, "Net present value of timber and carbon", "detail"),
            Output("harvest", years, "m³/ha/yr", "Harvest", "detail"),
            Output("harvest_by_size", sizes, "m³/ha/yr", "Mean harvest by diameter class", "detail"),
            Output("shortfall_share", {}, "1", "Share of the scheduled volume that does not stand", "diagnostic"),
            Output("broken", {"constraint": ["supply", *FLOORS]}, "1", "Whether a constraint is broken", "diagnostic"),
            Output(
                "truncated", {"limit": self.forest_problem.limits}, "1", "Whether a limit was applied", "diagnostic"
            ),
        ]
        if targets := self.section.target_sinks_t_c_per_ha:
            meaning = "Whether the mean sink reaches the target"
            outputs.append(Output(REACHED, {"target_sink_t_c_per_ha": targets}, "1", meaning, "diagnostic"))
        return outputs

    def solve(
        self, values: Values, terms: EconomicTerms, planned: Floats | None = None
    ) -> tuple[Floats, dict[str, Floats]]:
        """Find the optimal schedules in one draw; see `OptimizationProblem.solve`.

        Raises `RunError` if the kernel and the optimization disagree on the value of a schedule.
        """
        drawn, valuation = ProblemDraws(self.forest_problem, values), Valuation.of(self.section, terms, len(self.years))
        forest, (timber, carbon), prices = (
            drawn.matrix_inputs(),
            valuation.objectives(drawn),
            self.section.carbon_prices_per_t_c,
        )
        kept = [] if planned is None else [simulate_schedule(forest, schedule[:-1]) for schedule in planned]
        optima = optimal_trajectories(forest, self.constraints.waive_infeasible(forest), timber, carbon, prices, kept)
        trajectories = [best.trajectory for best in optima]
        schedules = np.array([[*c.cut, np.minimum(c.cut[-1], c.standing[-1])] for c in trajectories])
        results = {name: result[..., :1] for name, result in self._results(drawn, valuation, schedules).items()}
        kernel = (results["net_present_value"][:, 0], len(self.years) * results["discounted_sink"][:, -1, 0])
        for objective, found in zip((timber, carbon), kernel, strict=True):
            size = np.abs(objective.standing * trajectories[0].standing).sum()
            if np.abs([objective.of(trajectory) for trajectory in trajectories] - found).max() > _ROUNDING * size:
                raise RunError("The matrix model does not reproduce the value of the optimal schedule.")
        return schedules, results | {INFORMATION: np.array([[best.gain] for best in optima])}

    def replay(self, values: Values, terms: EconomicTerms, decisions: Floats) -> dict[str, Floats]:
        """Evaluate the schedules in each draw. A class with fewer stems than scheduled yields all its stems."""
        draws, valuation = next(iter(values.values())).shape[-1], Valuation.of(self.section, terms, len(self.years))
        parts = []
        for first in range(0, draws, _DRAWS_AT_ONCE):
            some = {name: value[..., first : first + _DRAWS_AT_ONCE] for name, value in values.items()}
            parts.append(self._results(ProblemDraws(self.forest_problem, some), valuation, decisions))
        return {name: np.concatenate([part[name] for part in parts], axis=-1)[..., :draws] for name in parts[0]}

    def _results(self, drawn: ProblemDraws, valuation: Valuation, schedules: Floats) -> dict[str, Floats]:
        (sums, shortfall), years = drawn.simulate(schedules), len(self.years)
        dead_wood, truncated = drawn.dead_wood_stock(sums.dying[:, :, :-1])
        stocks = [sums.living[0], *([dead_wood] if self.forest_problem.dead_wood else [])]
        limited = np.array([*drawn.truncated, *truncated], dtype=np.float64)
        stock = np.stack([*stocks, ordered_sum(stocks)], axis=1)
        money = [_over_years(weights, rows) for weights, rows in zip(valuation.money, sums.money, strict=True)]
        gain, prices = _over_years(valuation.carbon, stock), np.array(self.section.carbon_prices_per_t_c)
        harvest, missing = ordered_sum(sums.harvest_m3), ordered_sum(shortfall.swapaxes(0, 1)[:-1])
        sink = (stock[:, :, -1] - stock[:, :, 0]) / years
        return {
            "net_present_value": ordered_sum(money),
            "harvest_revenue": ordered_sum(money[:2]) / years,
            "mean_sink": sink,
            "discounted_sink": gain / years,
            "added_sink": sink[:, -1] - sink[0, -1],
            "forgone_value": ordered_sum(money)[0] - ordered_sum(money),
            "truncated": np.broadcast_to(limited, (len(schedules), *limited.shape)),
            OBJECTIVE: ordered_sum(money) + prices[:, None] * gain[:, -1],
            "harvest": harvest,
            "harvest_by_size": ordered_sum(np.moveaxis(sums.harvest_m3, (2, 1), (0, 1))[:-1]) / years,
            "shortfall_share": missing / np.maximum(missing + ordered_sum(harvest.swapaxes(0, 1)[:-1]), 1e-300),
            "broken": self._broken(drawn, sums, shortfall),
            REACHED: 1.0 * (sink[:, -1:] >= np.array(self.section.target_sinks_t_c_per_ha)[:, None]),
        }

    def _broken(self, drawn: ProblemDraws, sums: ObjectiveTerms, shortfall: Floats) -> Floats:
        """Return 1 where a constraint is broken in any year and group, as (schedule, constraint, draw)."""
        first, constraints = drawn.initial_volume_m3(), self.constraints
        current = (constraints.current * self.forest_problem.growth.per_stem.volume).sum(axis=1)
        lacking = [
            shortfall[:, :-1].max(axis=1),
            (constraints.harvest_floor * current[:, None, None] - sums.cut_m3[:, :, :-1].min(axis=2)).max(axis=0),
            (constraints.stock_floor * first[:, None] - sums.standing_m3[:, :, 1:].min(axis=2)).max(axis=0),
        ]
        return (np.stack(lacking, axis=1) > _BROKEN * ordered_sum(first)).astype(np.float64)


def _over_years(weights: Floats, series: Floats) -> Floats:
    """Return the weighted sum over the years of a series (..., year, draw)."""
    sums = [ordered_matmul(weights, each) for each in series.reshape(-1, *series.shape[-2:])]
    return np.reshape(sums, (*series.shape[:-2], -1))
