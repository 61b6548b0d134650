"""The forest's growth by diameter classes, from the last survey on."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from kernels.matrix.harvest import DamageArrays, HarvestArrays
from kernels.matrix.parts import RegionArrays, project_parts
from kernels.matrix.projection import FluxCoefficients, Transitions, project_classes
from kernels.simd.lanes import padded
from kernels.simd.linear import ordered_matmul, ordered_sum
from uncertainty.arrays import Flags, Floats
from uncertainty.core.model import Output
from uncertainty.forest.defaults import FOREST_DEFAULTS
from uncertainty.forest.diameter_classes import DiameterClasses
from uncertainty.forest.disturbances import BEYOND_RATES
from uncertainty.forest.estimation.sampling_error import LinkedError
from uncertainty.forest.flows import VOLUME, FlowLayout, PerStem, stem_fluxes
from uncertainty.forest.growth import GrowthResult, InitialState
from uncertainty.forest.matrix.given_transitions import GivenTransitions
from uncertainty.forest.matrix.scenarios import PartRules, Regions, without_expected
from uncertainty.forest.matrix.transitions import EXTREME, CalibratedTransitions, TransitionProbabilities, varied
from uncertainty.forest.scenarios import Scenario, Scenarios
from uncertainty.forest.species import basal_area_m2
from uncertainty.sampling.parameter import Parameter, Values

_LIMITS = (EXTREME, "yearly probability above 1", "cap on basal area raised above the observed one")


class KernelInputs(NamedTuple):
    """The whole forest as `project_classes` takes it, without a scenario's rules and without disturbances."""

    stems: Floats  # (group, class, draw), per hectare
    past: Transitions  # as calibrated
    ahead: Transitions  # with the `future_` parameters, but for `drift`
    drift: Floats  # (draw,): `future_removal`, by which a factor on the harvest is multiplied
    basal_area: Floats  # (class,): m² of a stem
    fluxes: FluxCoefficients
    factors: Floats  # (factor, draw): from nominal values per hectare to the units of the outputs
    truncated: list[Flags]


@dataclass(frozen=True)
class MatrixGrowth:
    """Stems per hectare by group and class, and what moves them."""

    classes: DiameterClasses
    per_stem: PerStem
    stems_per_ha: Floats  # (group, class): each class's carbon over that of a stem at its midpoint
    stems_error: LinkedError
    transitions: CalibratedTransitions | GivenTransitions
    stock_over_growth: float
    fluxes: FluxCoefficients
    layout: FlowLayout
    own_parameters: list[Parameter]
    scenarios: Scenarios
    rules: list[PartRules]  # by scenario; none if a factor on the harvest is all that any of them needs
    regions: Regions | None  # none if there is one
    susceptibility: Floats  # (agent, group, class)
    fluxes_with_fire: FluxCoefficients
    old_age_mortality: float = field(default_factory=lambda: 1 - 0.05 ** (1 / FOREST_DEFAULTS.value("old_age_years")))
    least_free_space: float = field(default_factory=lambda: FOREST_DEFAULTS.value("least_free_space"))

    @property
    def parameters(self) -> list[Parameter]:
        """Those of the starting stems, the transitions and the years ahead."""
        of_regions = self.regions.parameters if self.regions else []
        return [self.stems_error.parameter, *self.transitions.parameters, *self.own_parameters, *of_regions]

    @property
    def limits(self) -> tuple[str, ...]:
        """What it may have to truncate."""
        return (*_LIMITS, BEYOND_RATES) if self.scenarios.disturbances else _LIMITS

    def outputs(self, years: range) -> list[Output]:
        """It has no details of its own."""
        return []

    def inputs(self, values: Values, start: InitialState) -> KernelInputs:
        """The kernel's own inputs for these values, whose draws fill whole tiles."""
        cells = self.per_stem.above_ground.ravel()
        stems, extreme = varied(self.stems_per_ha.ravel(), cells, self.stems_error.draw(values, start.key_errors))
        stems = stems.reshape(*self.classes.shape, -1)
        shares, more_extreme = self.transitions.draw(values, start.key_errors)
        # An error that differs between two surveys, such as that of their height curves, is an error of growth.
        shares = shares._replace(
            growth=shares.growth * np.exp(np.clip(self.stock_over_growth * start.growth_ratio, -1, 1))
        )
        factors, basal_area = self._factors(values, start, stems), basal_area_m2(self.classes.midpoints_cm)
        observed = np.maximum(ordered_matmul(basal_area, ordered_sum(stems)), self.transitions.basal_area_m2_per_ha)
        cap = np.maximum(values["basal_area_cap"], observed * (1 + self.least_free_space))
        ingrowth = padded(shares.ingrowth / (1 - self.transitions.basal_area_m2_per_ha / cap))
        # Probabilities of the user's hold as they are, up to the cap.
        uncrowded = observed if isinstance(self.transitions, CalibratedTransitions) else np.nextafter(cap, 0)
        probabilities, capped = self._in_sequence(shares)
        past = Transitions(*probabilities, ingrowth, cap, uncrowded)
        ahead, more_capped = _ahead(past, values)
        truncated = [extreme | more_extreme, capped | more_capped, cap > values["basal_area_cap"]]
        drift = padded(values["future_removal"])
        return KernelInputs(stems, past, ahead, drift, basal_area, self.fluxes, factors, truncated)

    def grow(self, values: Values, start: InitialState, years: int) -> GrowthResult:
        """The flows of so many years in each scenario."""
        inputs, rows, disturbed = self.inputs(values, start), self.layout.rows, bool(self.scenarios.disturbances)
        flows, shortfall, truncated = self._project(
            inputs, values, start, (rows + disturbed, years), self.fluxes_with_fire
        )
        return GrowthResult(
            flows[:rows], self.reference(inputs), truncated, {}, shortfall, flows[rows] if disturbed else None
        )

    def reference(self, inputs: KernelInputs) -> Floats:
        """The flows (flow, draw) of the first year as calibrated."""
        flows = np.empty((self.layout.rows, 1, 1, len(inputs.drift)))
        project_classes(inputs.stems, inputs.past, inputs.basal_area, self.fluxes, inputs.factors, flows, 0)
        return flows[:, 0, 0]

    def stems_by_year(self, values: Values, start: InitialState, years: int) -> Floats:
        """The kernel's stems per hectare: (STANDING, REMOVED or DIED, group, class, scenario, year, draw)."""
        inputs = self.inputs(values, start)
        fluxes = stem_fluxes(self.classes.shape, len(inputs.factors) - 1)
        flows = self._project(inputs, values, start, (len(fluxes.flow), years), fluxes)[0]
        return flows.reshape(-1, *self.classes.shape, *flows.shape[1:])

    def flows_along(
        self, fluxes: FluxCoefficients, values: Values, start: InitialState, years: int
    ) -> tuple[Floats, Floats | None]:
        """The flows (flow, scenario, year, draw) along a caller's own routes, and `GrowthResult.shortfall`."""
        return self._project(self.inputs(values, start), values, start, (fluxes.flow.max() + 1, years), fluxes)[:2]

    def _project(
        self,
        inputs: KernelInputs,
        values: Values,
        start: InitialState,
        shape: tuple[int, int],
        fluxes: FluxCoefficients,
    ) -> tuple[Floats, Floats | None, list[Flags]]:
        """The flows of `shape` (flow, year) along these routes, the shortfall, and the draws that met each limit."""
        courses, names = self.scenarios.resolved, {parameter.name for parameter in self.parameters}
        flows = np.empty((shape[0], len(courses), shape[1], len(inputs.drift)))
        shortfall, truncated = np.empty(flows.shape[1:]), np.zeros((len(self.limits), len(inputs.drift)), dtype=bool)
        for scenario, course in enumerate(courses):
            own = self.inputs(course.values(values), start) if names & set(course.paired) else inputs
            truncated[: len(_LIMITS)] |= own.truncated
            if self.rules:
                forest, harvest, damage = self._in_parts(own, course, self.rules[scenario], values, start, truncated)
                project_parts(forest, harvest, damage, fluxes, own.factors, flows, shortfall, scenario)
                continue
            cut = own.ahead.removal * (course.amounts[0, 0] * own.drift)
            truncated[1] |= _above_one(cut)
            rates = own.ahead._replace(removal=cut)
            project_classes(own.stems, rates, own.basal_area, fluxes, own.factors, flows, scenario)
        return flows, shortfall if self.scenarios.has_targets else None, list(truncated)

    def _in_parts(
        self,
        inputs: KernelInputs,
        course: Scenario,
        rules: PartRules,
        values: Values,
        start: InitialState,
        truncated: Flags,
    ) -> tuple[RegionArrays, HarvestArrays, DamageArrays]:
        """One scenario as `project_parts` takes it. Marks the draws that meet a limit in `truncated`."""
        own, nothing = course.values(values), np.zeros_like(inputs.drift)
        stems, rates = inputs.stems[None], Transitions(*(whole[None] for whole in inputs.past))
        if self.regions:
            stems, rates = self.regions.divide(inputs.stems, inputs.past, own, start.key_errors, self.least_free_space)
            truncated[1] |= _above_one(rates.removal) | _above_one(rates.mortality) | _above_one(rates.growth)
        damage = DamageArrays(np.zeros((0, 0, len(nothing))), self.susceptibility, nothing, nothing)
        if disturbances := self.scenarios.disturbances:
            rates, beyond = without_expected(rates, disturbances.expected(values), self.susceptibility)
            events = disturbances.events(own)
            damage = DamageArrays(events.severity, self.susceptibility, padded(events.salvage), padded(events.burnt))
            truncated[-1] |= beyond
        rates, capped = _ahead(rates, own)
        most_cut = rates.removal.max(axis=2)[rules.parts.region] * rules.highest_factors[..., None] * inputs.drift
        fastest = rates.growth.max(axis=(0, 1, 2)) * course.growth[:-1].max()
        truncated[1] |= capped | (most_cut > 1).any(axis=(0, 1)) | (fastest > 1)
        volume_factor = inputs.factors[VOLUME * self.layout.groups :][: self.layout.groups]
        harvest = HarvestArrays(*rules[1:], inputs.drift, self.per_stem.volume, volume_factor)
        return RegionArrays(stems, rates, inputs.basal_area, rules.parts, course.growth), harvest, damage

    def _in_sequence(self, shares: TransitionProbabilities) -> tuple[tuple[Floats, Floats, Floats], Flags]:
        """Shares of the opening stems as probabilities for what each step before has left, as G (N − A) needs them."""
        removal = shares.removal.copy()
        capped = _above_one(removal)
        mortality = shares.mortality / np.maximum(1 - removal, 1e-12)
        capped |= _above_one(mortality)
        growth = shares.growth / np.maximum((1 - removal) * (1 - mortality), 1e-12)
        if isinstance(self.transitions, CalibratedTransitions):
            mortality[:, -1] = np.maximum(mortality[:, -1], self.old_age_mortality)
        return (removal, mortality, growth), capped | _above_one(growth)

    def _factors(self, values: Values, start: InitialState, stems: Floats) -> Floats:
        """Each group's factors from nominal values per hectare to totals that start at the last survey's; then 1."""
        scales = []
        for per_stem, stock, ratios in zip(self.per_stem[:2], start.stocks, start.ratios, strict=True):
            nominal = ordered_sum(
                ratio * ordered_matmul(each, own) for ratio, each, own in zip(ratios, per_stem, stems, strict=True)
            )
            scales.append(stock / nominal)
        above, below = start.ratios[0] * scales[0], start.ratios[1] * scales[1]
        volume = np.broadcast_to(start.volume_ratio * scales[0], above.shape)
        shed = [above * values["litter_turnover"], below * values["litter_turnover"]]
        return np.concatenate([above, below, *shed, volume, np.ones_like(above[:1])])


def _ahead(past: Transitions, values: Values) -> tuple[Transitions, Flags]:
    """With the factors for the years ahead, but for that on removal, and the draws with a probability above 1."""
    mortality, growth = past.mortality * values["future_mortality"], past.growth * values["future_growth"]
    capped, ingrowth = _above_one(mortality) | _above_one(growth), past.ingrowth * values["future_ingrowth"]
    return past._replace(mortality=mortality, growth=growth, ingrowth=ingrowth), capped


def _above_one(probabilities: Floats) -> Flags:
    """Cap the array at 1, in place, and return the draws in which that changed it."""
    above = (probabilities > 1).any(axis=tuple(range(probabilities.ndim - 1)))
    if above.any():
        np.minimum(probabilities, 1.0, out=probabilities)
    return above
