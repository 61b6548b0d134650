"""The link from the forest model to the optimization: the model's inputs, and its results under given schedules."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kernels.matrix.harvest import FACTOR, SCHEDULED, ForestParts
from kernels.matrix.projection import DECADE, DIED, FACTOR_ROWS, REMOVED, STANDING, FluxCoefficients
from kernels.simd.lanes import padded
from kernels.simd.linear import ordered_sum
from uncertainty.arrays import Flags, Floats
from uncertainty.forest.flows import VOLUME
from uncertainty.forest.matrix.growth import MatrixGrowth
from uncertainty.forest.matrix.scenarios import PartRules
from uncertainty.forest.model import NEGATIVE_STOCK, ForestModel
from uncertainty.forest.pools.collection import Collection
from uncertainty.forest.pools.dead_wood import DeadWood
from uncertainty.forest.pools.history import PoolHistory, past_inflows
from uncertainty.forest.pools.yearly_step import PoolInflow
from uncertainty.optimization.trajectory import DensityResponse, MatrixInputs
from uncertainty.sampling.parameter import Values


class ObjectiveTerms(NamedTuple):
    """The sums over diameter classes from which all results are computed, each (row, ...) and per hectare."""

    living: Floats  # one row: t C in the standing trees, with roots
    dying: Floats  # by group: t C that enter the dead wood
    money: Floats  # revenue and cost of the cut, then of the standing trees, at the prices of the first year
    harvest_m3: Floats  # by diameter class
    cut_m3: Floats  # by group, at the nominal volumes that the floors use
    standing_m3: Floats

    @classmethod
    def split(cls, rows: NDArray[Any], groups: int, classes: int) -> "ObjectiveTerms":
        """Split an array that holds all rows in the order of the fields."""
        return cls(*np.split(rows, np.cumsum([1, groups, 4, classes, groups])))


def objective_fluxes(growth: MatrixGrowth, revenue_per_m3: Floats, cost_per_m3: Floats) -> FluxCoefficients:
    """Build the flux coefficients whose flows are the `ObjectiveTerms`, reusing the model's carbon fluxes."""
    (groups, classes), layout, own = growth.classes.shape, growth.layout, growth.fluxes
    at = ObjectiveTerms.split(np.arange(5 + 3 * groups + classes), groups, classes)
    rows, first, unscaled = [], [0], (VOLUME + 1) * groups
    for group, volume in enumerate(growth.per_stem.volume):
        kept = {layout.above_ground: at.living[0], layout.below_ground: at.living[0]}
        kept[layout.dead_wood.start + group] = at.dying[group]
        fluxes = (tuple(column[flux] for column in own[1:]) for flux in range(*own.first[group : group + 2]))
        rows += [(stems, each, factor, kept[flow]) for stems, each, factor, flow in fluxes if flow in kept]
        scaled, money = VOLUME * groups + group, iter(at.money)
        for stems, flow in ((REMOVED, at.cut_m3[group]), (STANDING, at.standing_m3[group])):
            rows += [(stems, volume * each[group], scaled, next(money)) for each in (revenue_per_m3, cost_per_m3)]
            rows.append((stems, volume, unscaled, flow))
        rows += [(REMOVED, each, scaled, flow) for each, flow in zip(np.diag(volume), at.harvest_m3, strict=True)]
        first.append(len(rows))
    return FluxCoefficients(np.array(first), *(np.array(column) for column in zip(*rows, strict=True)))


@dataclass(frozen=True)
class ForestProblem:
    """A prepared forest model, with the flux coefficients of `objective_fluxes`."""

    surveys: ForestModel  # without its projection
    growth: MatrixGrowth
    dead_wood: DeadWood | None
    history: PoolHistory | None  # of the dead wood
    fluxes: FluxCoefficients
    years: int

    @property
    def limits(self) -> list[str]:
        """The names of the limits at which a draw may be truncated."""
        parts = (self.growth, self.history, self.dead_wood)
        return [NEGATIVE_STOCK, *(limit for part in parts if part for limit in part.limits)]


class ProblemDraws:
    """The forest model's inputs in some draws, padded to whole tiles."""

    def __init__(self, forest_problem: ForestProblem, values: Values) -> None:
        self.forest_problem, self.values = forest_problem, {name: padded(value) for name, value in values.items()}
        self.start = forest_problem.surveys.start(self.values)
        self.inputs = forest_problem.growth.inputs(self.values, self.start)
        draws = len(self.inputs.future_removal)
        surveyed = forest_problem.surveys.evaluate(self.values, draws)
        self.area_ha = surveyed.get("area", np.ones(draws))
        self.truncated = [*surveyed["truncated"], *self.inputs.truncated.values()]
        self._scales = np.concatenate([self.inputs.factors[:-1] / self.area_ha, self.inputs.factors[-1:]])

    def matrix_inputs(self) -> MatrixInputs:
        """Return the inputs of the matrix model in the first draw."""
        rates, years = self.inputs.future, np.arange(self.forest_problem.years)
        decades = rates.decade_factors[np.minimum(years // DECADE, len(rates.decade_factors) - 1), :, 0]
        mortality, growth, ingrowth = (
            np.multiply.outer(decades[:, FACTOR_ROWS.index(rate)], getattr(rates, rate)[..., 0])
            for rate in ("mortality", "growth", "ingrowth")
        )
        density = DensityResponse(
            tuple(rates.density_response[:, 0].tolist()),
            float(rates.reference_basal_area[0]),
            float(rates.density_offset[0]),
            float(rates.ingrowth_limit[0]),
        )
        return MatrixInputs(
            self.inputs.stems[..., 0],
            mortality,
            growth,
            ingrowth,
            float(rates.basal_area_cap[0]),
            float(rates.uncrowded_basal_area[0]),
            self.inputs.basal_area,
            self.forest_problem.growth.per_stem.volume,
            density,
        )

    def current_harvest(self) -> Floats:
        """Return the stems/ha (group, class) that an ordinary run cuts in its first year, in the first draw."""
        rates = self.inputs.future
        removal = np.minimum(rates.removal[..., 0] * self.inputs.future_removal[0], 1.0)
        decade_factor = rates.decade_factors[0, FACTOR_ROWS.index("removal"), 0]
        return self.inputs.stems[..., 0] * np.minimum(removal * decade_factor, 1.0)

    def stem_coefficients(self) -> ObjectiveTerms:
        """Return what one stem adds to each term in the first draw: (row, STANDING, REMOVED or DIED, group, class)."""
        fluxes, shape = self.forest_problem.fluxes, self.forest_problem.growth.classes.shape
        weights, group = np.zeros((fluxes.flow.max() + 1, DIED + 1, *shape)), np.arange(shape[0])
        places = (fluxes.flow, fluxes.stems, np.repeat(group, np.diff(fluxes.first)))
        np.add.at(weights, places, fluxes.per_stem * self._scales[fluxes.factor, :1])
        return ObjectiveTerms.split(weights, *shape)

    def simulate(self, schedules: Floats) -> tuple[ObjectiveTerms, Floats]:
        """Run each harvest schedule (schedule, year, group, class) as a scenario of the matrix model.

        Returns the objective terms (row, schedule, year, draw) and the harvest shortfall (schedule, year, draw) in
        m³/ha. All have one year more than `ForestProblem.years`.
        """
        growth, years = self.forest_problem.growth, self.forest_problem.years + 1
        whole, rule = ForestParts(np.zeros(1, np.int64), np.ones(1)), np.full((years, 1, schedules.shape[2]), SCHEDULED)
        rules = [
            PartRules(whole, rule, np.array([FACTOR]), np.zeros((years, 1)), schedule)
            for schedule in np.array(schedules, order="C")
        ]
        scenarios = replace(growth.scenarios, resolved=growth.scenarios.resolved[:1] * len(rules), has_targets=True)
        growth = replace(growth, rules=rules, scenarios=scenarios)
        flows, shortfall = growth.project_fluxes(self.forest_problem.fluxes, self.values, self.start, years)
        assert shortfall is not None
        sums = ObjectiveTerms.split(flows, *growth.classes.shape)
        for rows in (sums.living, sums.dying, sums.money, sums.harvest_m3):
            rows /= self.area_ha
        return sums, shortfall / self.area_ha

    def dead_wood_stock(self, dying: Floats) -> tuple[Floats, list[Flags]]:
        """Return the dead wood (scenario, year, draw) in t C/ha, and the draws that met each of the pool's limits.

        `dying` is the inflow (group, scenario, year, draw) in t C/ha/yr. The stock includes the end of the last year.
        Every schedule keeps the past collection of dead wood, so the stock is linear in the inflow.
        """
        pool, growth, values = self.forest_problem.dead_wood, self.forest_problem.growth, self.values
        if pool is None:
            return np.zeros((dying.shape[1], dying.shape[2] + 1, dying.shape[3])), []
        inflow = np.pad(
            dying * self.area_ha, ((0, 0), (0, 0), (0, 1), (0, 0))
        )  # the climate periods include the last year
        stated = values["dead_wood_stock"][None] * self.area_ha if "dead_wood_stock" in values else None
        opening = self.forest_problem.surveys.measured.draw(values, self.area_ha).get("dead_wood", stated)
        reference, levels, truncated = growth.reference(self.inputs), None, []
        if history := self.forest_problem.history:
            levels, raised = history.levels(values, self.start, reference, growth.layout)
            truncated.append(raised)
        collection = Collection.of(reference, growth.layout, np.ones(inflow.shape[:-1]))
        past = past_inflows(reference[growth.layout.dead_wood], levels)
        trajectory, limited = pool.run(values, PoolInflow(inflow, past, collection), opening)
        return trajectory.stock[:, :-1] / self.area_ha, [*truncated, *limited]

    def initial_volume_m3(self) -> Floats:
        """Return each group's nominal initial volume (group, draw) in m³/ha."""
        return ordered_sum((self.inputs.stems * self.forest_problem.growth.per_stem.volume[..., None]).swapaxes(0, 1))
