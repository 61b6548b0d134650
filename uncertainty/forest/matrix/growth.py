"""The matrix growth model, which projects the stems of each diameter class from the last survey.

    N[t + 1] = G · (N[t] − A[t]) + e    (Zell 2008, eq. 2.13)

N is the standing stems, A the removals and e the ingrowth, all per hectare and (group, class). G holds the
probabilities to survive and to move up one class. This module prepares the inputs of each draw; the yearly step is in
`kernels.matrix.projection`. `MatrixGrowth.parameters` lists the uncertain parameters.
"""

import functools
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from kernels.matrix.harvest import DamageArrays, HarvestArrays
from kernels.matrix.parts import PartFlows, RegionArrays, project_parts
from kernels.matrix.projection import FACTOR_ROWS, FluxCoefficients, Transitions, project_classes
from kernels.simd.lanes import padded
from kernels.simd.linear import ordered_matmul, ordered_sum
from uncertainty.arrays import Flags, Floats
from uncertainty.core.model import Output
from uncertainty.forest.defaults import FOREST_DEFAULTS
from uncertainty.forest.diameter_classes import DiameterClasses
from uncertainty.forest.disturbances import BEYOND_RATES
from uncertainty.forest.estimation.sampling_error import LinkedError
from uncertainty.forest.flows import (
    ABOVE,
    BELOW,
    VOLUME,
    FlowLayout,
    PerStem,
    domain_fluxes,
    stem_fluxes,
    whole_tree_fluxes,
)
from uncertainty.forest.future_rates import FutureRates
from uncertainty.forest.growth import GrowthResult, InitialState
from uncertainty.forest.matrix.given_transitions import GivenTransitions
from uncertainty.forest.matrix.scenarios import PartRules, RegionPartition, without_expected
from uncertainty.forest.matrix.transitions import (
    EXTREME,
    CalibratedTransitions,
    TransitionProbabilities,
    apply_log_errors,
)
from uncertainty.forest.scenarios import Scenario, Scenarios
from uncertainty.forest.species import basal_area_m2
from uncertainty.sampling.parameter import Parameter, Values

_PROBABILITY_ABOVE_ONE = "yearly probability above 1"
_CAP_RAISED = "cap on basal area raised above the observed one"


_LIMITS = (EXTREME, _PROBABILITY_ABOVE_ONE, _CAP_RAISED)


class KernelInputs(NamedTuple):
    """The inputs of `project_classes` for the whole forest, before harvest rules and disturbances."""

    stems: Floats  # (group, class, draw), per hectare
    calibrated: Transitions  # as calibrated
    future: Transitions  # times the factors of `FutureRates`, except `future_removal`
    future_removal: Floats  # (draw,): multiplies a scenario's factor on the harvest
    basal_area: Floats  # (class,): m² of a stem
    fluxes: FluxCoefficients
    factors: Floats  # (factor, draw): from nominal values per hectare to the units of the outputs
    truncated: dict[str, Flags]  # for each limit, the draws in which it was applied
    level_errors: dict[str, Floats]  # see `CalibratedTransitions.level_errors`; empty for given probabilities


@dataclass(frozen=True)
class MatrixGrowth:
    """The prepared matrix model: the initial stems per hectare, their transitions and their carbon fluxes."""

    classes: DiameterClasses
    per_stem: PerStem
    stems_per_ha: Floats  # (group, class): each class's carbon divided by the carbon of a stem at its midpoint
    stems_error: LinkedError
    transitions: CalibratedTransitions | GivenTransitions
    stock_over_growth: float
    fluxes: FluxCoefficients
    layout: FlowLayout
    basal_area_cap: Parameter  # m²/ha
    future: FutureRates
    scenarios: Scenarios
    rules: list[PartRules]  # by scenario; empty if every scenario needs only a factor on the harvest
    regions: RegionPartition | None  # None if the forest is one region
    susceptibility: Floats  # (agent, group, class)
    fluxes_with_fire: FluxCoefficients
    old_age_mortality: float = field(default_factory=lambda: 1 - 0.05 ** (1 / FOREST_DEFAULTS.value("old_age_years")))
    least_free_space: float = field(default_factory=lambda: FOREST_DEFAULTS.value("least_free_space"))

    @functools.cached_property
    def parameters(self) -> list[Parameter]:
        """List all uncertain parameters of the matrix model."""
        positive, everywhere = FOREST_DEFAULTS.positive, "all trees, years and scenarios"
        return [
            self.stems_error.parameter,  # sampling.diameters
            *self.transitions.parameters,  # transition_probabilities, or one for each probability that the user gives
            self.basal_area_cap,
            *self.future.level_parameters,  # future_RATE, return_to_mean.RATE
            *self.future.decade_parameters(self.future.decades),  # decade_factor.RATE.N
            *self.future.response_parameters,  # density_response.RATE
            positive("litter_turnover", "soil", everywhere),
            *(self.regions.parameters if self.regions else []),  # sampling.domains, transition_probabilities.domains
        ]

    @property
    def limits(self) -> tuple[str, ...]:
        """The names of the limits at which the model may truncate a draw."""
        return (*_LIMITS, BEYOND_RATES) if self.scenarios.disturbances else _LIMITS

    def outputs(self, years: range) -> list[Output]:
        """Return no outputs: the matrix model has only the outputs of the projection."""
        return []

    def inputs(self, values: Values, start: InitialState) -> KernelInputs:
        """Compute the kernel's inputs from parameter values whose draws fill whole tiles.

        Where the rates do not respond to density, ingrowth is proportional to the free growing space,
        1 − basal area / cap. It is scaled so that it equals the calibrated ingrowth at the calibration's basal area.
        """
        cells = self.per_stem.above_ground.ravel()
        stems, extreme = apply_log_errors(
            self.stems_per_ha.ravel(), cells, self.stems_error.draw(values, start.key_errors)
        )
        stems = stems.reshape(*self.classes.shape, -1)
        shares, more_extreme = self.transitions.draw(values, start.key_errors)
        level_errors = (
            self.transitions.level_errors(shares) if isinstance(self.transitions, CalibratedTransitions) else {}
        )
        # An error that differs between two surveys, such as that of their height curves, is an error of growth.
        shares = shares._replace(
            growth=shares.growth * np.exp(np.clip(self.stock_over_growth * start.growth_ratio, -1, 1))
        )
        factors, basal_area = self._factors(values, start, stems), basal_area_m2(self.classes.midpoints_cm)
        standing = ordered_matmul(basal_area, ordered_sum(stems))
        observed = np.maximum(standing, self.transitions.basal_area_m2_per_ha)
        cap = np.maximum(values["basal_area_cap"], observed * (1 + self.least_free_space))
        limit = np.full_like(cap, np.inf) if self.future.responses else cap
        ingrowth = padded(shares.ingrowth / (1 - self.transitions.basal_area_m2_per_ha / limit))
        # Given probabilities apply without crowding up to the cap.
        uncrowded = observed if isinstance(self.transitions, CalibratedTransitions) else np.nextafter(cap, 0)
        probabilities, capped = self._conditional_probabilities(shares)
        offset = np.full_like(standing, self.future.density_offset)
        reference = (standing + offset) * np.exp(-self.future.density_change) - offset
        density = (self.future.density_responses(values), reference, offset)
        calibrated = Transitions(*probabilities, ingrowth, cap, uncrowded, limit, *density, np.ones((1, 4, len(cap))))
        future, more_capped = self._with_future_factors(calibrated, values, level_errors)
        truncated = {
            EXTREME: extreme | more_extreme,
            _PROBABILITY_ABOVE_ONE: capped | more_capped,
            _CAP_RAISED: cap > values["basal_area_cap"],
        }
        future_removal = padded(values["future_removal"])
        return KernelInputs(
            stems, calibrated, future, future_removal, basal_area, self.fluxes, factors, truncated, level_errors
        )

    def grow(self, values: Values, start: InitialState, years: int) -> GrowthResult:
        """Project the carbon flows of every scenario for this number of years."""
        inputs, rows, disturbed = self.inputs(values, start), self.layout.rows, bool(self.scenarios.disturbances)
        shape = (rows + 1 if disturbed else rows, years)  # the last row then holds the carbon that fire emits
        by_region = None
        if self.scenarios.groupings:
            by_region = np.zeros((self.scenarios.regions, 2, len(self.rules), years, len(inputs.future_removal)))
        flows, shortfall, truncated = self._project(inputs, values, start, shape, self.fluxes_with_fire, by_region)
        return GrowthResult(
            flows[:rows],
            self.reference(inputs),
            truncated,
            {},
            shortfall,
            flows[rows] if disturbed else None,
            by_region,
        )

    def as_whole_trees(self) -> "MatrixGrowth":
        """Return the same dynamics with flows that do not divide a tree."""
        fluxes = whole_tree_fluxes(self.per_stem, self.layout)
        return replace(self, fluxes=fluxes, fluxes_with_fire=fluxes)

    def reference(self, inputs: KernelInputs) -> Floats:
        """Return the flows (flow, draw) of the first year under the calibrated rates."""
        flows = np.empty((self.layout.rows, 1, 1, len(inputs.future_removal)))
        project_classes(inputs.stems, inputs.calibrated, inputs.basal_area, self.fluxes, inputs.factors, flows, 0)
        return flows[:, 0, 0]

    def stems_by_year(self, values: Values, start: InitialState, years: int) -> Floats:
        """Project the stems per hectare: (STANDING, REMOVED or DIED, group, class, scenario, year, draw)."""
        inputs = self.inputs(values, start)
        fluxes = stem_fluxes(self.classes.shape, len(inputs.factors) - 1)
        flows = self._project(inputs, values, start, (len(fluxes.flow), years), fluxes)[0]
        return flows.reshape(-1, *self.classes.shape, *flows.shape[1:])

    def project_fluxes(
        self, fluxes: FluxCoefficients, values: Values, start: InitialState, years: int
    ) -> tuple[Floats, Floats | None]:
        """Return the flows (flow, scenario, year, draw) for the caller's `fluxes`, and the harvest shortfall."""
        return self._project(self.inputs(values, start), values, start, (fluxes.flow.max() + 1, years), fluxes)[:2]

    def _project(
        self,
        inputs: KernelInputs,
        values: Values,
        start: InitialState,
        shape: tuple[int, int],
        fluxes: FluxCoefficients,
        by_region: Floats | None = None,
    ) -> tuple[Floats, Floats | None, list[Flags]]:
        """Run the kernel for every scenario; `shape` is (flow, year).

        Returns the flows, the harvest shortfall, and the truncated draws in the order of `limits`. Adds the regions'
        own flows to `by_region`, which is laid out as in `GrowthResult`.
        """
        scenarios, names = self.scenarios.resolved, {parameter.name for parameter in self.parameters}
        flows = np.empty((shape[0], len(scenarios), shape[1], len(inputs.future_removal)))
        shortfall = np.empty(flows.shape[1:])
        truncated = {limit: np.zeros(len(inputs.future_removal), dtype=bool) for limit in self.limits}
        shares = self._region_shares(inputs, values, start)  # a scenario that restates them is run again as a whole
        for number, scenario in enumerate(scenarios):
            own = self.inputs(scenario.values(values), start) if names & set(scenario.paired) else inputs
            for limit, applied in own.truncated.items():
                truncated[limit] |= applied
            if self.rules:
                forest, harvest, damage = self._part_arrays(
                    own, scenario, self.rules[number], shares, values, start, truncated
                )
                if by_region is None:
                    project_parts(forest, harvest, damage, fluxes, own.factors, flows, shortfall, number)
                    continue
                size = (len(forest.parts.region), *by_region[0, :, number].shape)
                by_part = PartFlows(domain_fluxes(self.per_stem), np.empty(size))
                project_parts(forest, harvest, damage, fluxes, own.factors, flows, shortfall, number, by_part)
                for region, of_part in zip(forest.parts.region, by_part.flows, strict=True):
                    by_region[region, :, number] += of_part
                continue
            cut = own.future.removal * (scenario.amounts[0, 0] * own.future_removal)
            truncated[_PROBABILITY_ABOVE_ONE] |= _cap_at_one(cut) | _exceeds_one(cut, own.future, "removal")
            rates = own.future._replace(removal=cut)
            project_classes(own.stems, rates, own.basal_area, fluxes, own.factors, flows, number)
        return flows, shortfall if self.scenarios.has_targets else None, [truncated[limit] for limit in self.limits]

    def _region_shares(self, inputs: KernelInputs, values: Values, start: InitialState) -> tuple[Floats, Floats] | None:
        """Draw the regions' shares of the stems and of the area, unless the forest is one region."""
        if not self.regions:
            return None
        factors = inputs.factors[:-1].reshape(-1, self.layout.groups, 1, inputs.stems.shape[-1])
        above, below = self.per_stem.above_ground[..., None], self.per_stem.below_ground[..., None]
        return self.regions.drawn_shares(
            values, start, inputs.stems * (above * factors[ABOVE] + below * factors[BELOW])
        )

    def _part_arrays(
        self,
        inputs: KernelInputs,
        scenario: Scenario,
        rules: PartRules,
        shares: tuple[Floats, Floats] | None,
        values: Values,
        start: InitialState,
        truncated: dict[str, Flags],
    ) -> tuple[RegionArrays, HarvestArrays, DamageArrays]:
        """Build the inputs of `project_parts` for one scenario, and mark truncated draws in `truncated`."""
        own, zeros = scenario.values(values), np.zeros_like(inputs.future_removal)
        stems, rates = inputs.stems[None], Transitions(*(whole[None] for whole in inputs.calibrated))
        if self.regions and shares:
            stems, rates = self.regions.divide(
                inputs.stems, inputs.calibrated, shares, own, start.key_errors, self.least_free_space
            )
            truncated[_PROBABILITY_ABOVE_ONE] |= (
                _cap_at_one(rates.removal) | _cap_at_one(rates.mortality) | _cap_at_one(rates.growth)
            )
        damage = DamageArrays(np.zeros((0, 0, len(zeros))), self.susceptibility, zeros, zeros)
        if disturbances := self.scenarios.disturbances:
            rates, beyond = without_expected(rates, disturbances.expected(values), self.susceptibility)
            events = disturbances.events(own)
            damage = DamageArrays(events.severity, self.susceptibility, padded(events.salvage), padded(events.burnt))
            truncated[BEYOND_RATES] |= beyond
        rates, capped = self._with_future_factors(rates, own, inputs.level_errors)
        most_cut = (
            rates.removal.max(axis=2)[rules.parts.region] * rules.highest_factors[..., None] * inputs.future_removal
        )
        fastest = rates.growth.max(axis=(0, 1, 2)) * scenario.growth[:-1].max()
        truncated[_PROBABILITY_ABOVE_ONE] |= (
            capped | _exceeds_one(most_cut, rates, "removal") | _exceeds_one(fastest, rates, "growth")
        )
        volume_factor = inputs.factors[VOLUME * self.layout.groups :][: self.layout.groups]
        harvest = HarvestArrays(*rules[1:], inputs.future_removal, self.per_stem.volume, volume_factor)
        return RegionArrays(stems, rates, inputs.basal_area, rules.parts, scenario.growth), harvest, damage

    def _with_future_factors(
        self, calibrated: Transitions, values: Values, level_errors: dict[str, Floats]
    ) -> tuple[Transitions, Flags]:
        """Apply the future factors on mortality, growth and ingrowth, and flag draws with a probability above 1.

        The share w of a level's sampling error returns to the mean with that level, so it is divided out.
        """
        factors = {rate: self.future.level(rate, values) for rate in ("growth", "mortality", "ingrowth")}
        for rate in level_errors.keys() & self.future.forecasts.keys():
            factors[rate] = factors[rate] * np.exp(-self.future.forecasts[rate].weight * np.log(level_errors[rate]))
        future = calibrated._replace(
            mortality=calibrated.mortality * factors["mortality"],
            growth=calibrated.growth * factors["growth"],
            ingrowth=calibrated.ingrowth * factors["ingrowth"],
            decade_factors=calibrated.decade_factors * self.future.decade_factors(values),
        )
        capped = _cap_at_one(future.mortality) | _cap_at_one(future.growth)
        capped |= _exceeds_one(future.mortality, future, "mortality") | _exceeds_one(future.growth, future, "growth")
        return future, capped

    def _conditional_probabilities(
        self, shares: TransitionProbabilities
    ) -> tuple[tuple[Floats, Floats, Floats], Flags]:
        """Convert shares of the initial stems into the conditional probabilities of G · (N − A).

        With the shares r (removal), m (mortality) and g (growth), each (group, class, draw):

            mortality = m / (1 − r)
            growth = g / ((1 − r) · (1 − mortality))

        In a calibrated model, the mortality of the last class is at least the old-age mortality (Zell 2008, eq. 2.16).
        Also returns the draws in which a probability was capped at 1.
        """
        removal = shares.removal.copy()
        capped = _cap_at_one(removal)
        mortality = shares.mortality / np.maximum(1 - removal, 1e-12)
        capped |= _cap_at_one(mortality)
        growth = shares.growth / np.maximum((1 - removal) * (1 - mortality), 1e-12)
        if isinstance(self.transitions, CalibratedTransitions):
            mortality[:, -1] = np.maximum(mortality[:, -1], self.old_age_mortality)
        return (removal, mortality, growth), capped | _cap_at_one(growth)

    def _factors(self, values: Values, start: InitialState, stems: Floats) -> Floats:
        """Return the factors (factor, draw) that convert nominal values per hectare into the units of the outputs.

        They make the first stock of each draw equal to its stock at the last survey. There is one row for each group
        and each kind of factor in `uncertainty.forest.flows`, and a last row of ones.
        """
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


def _exceeds_one(probabilities: Floats, rates: Transitions, rate: str) -> Flags:
    """Return the draws in which the largest decade factor takes a probability above 1. The kernel caps it."""
    draws = probabilities.shape[-1]
    factors = rates.decade_factors[..., FACTOR_ROWS.index(rate), :].reshape(-1, draws)
    return probabilities.reshape(-1, draws).max(axis=0) * factors.max(axis=0) > 1


def _cap_at_one(probabilities: Floats) -> Flags:
    """Cap the probabilities at 1, in place, and return the draws in which any was capped."""
    above = (probabilities > 1).any(axis=tuple(range(probabilities.ndim - 1)))
    if above.any():
        np.minimum(probabilities, 1.0, out=probabilities)
    return above
