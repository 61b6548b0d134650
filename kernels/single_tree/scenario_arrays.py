"""What a scenario and its disturbances add to the arguments of the single-tree kernel, for one tile."""

from typing import NamedTuple

import numpy as np

from kernels.simd.lanes import Floats, Integers, Singles, aligned_zeros
from kernels.single_tree.cohorts import positions
from kernels.single_tree.plot_arrays import SIZE_CLASSES, DrawParameters, KernelSettings

# The rows of `HarvestRules.factors`. Where the last is 1, the default shares include the salvage of an average year.
ON_SHARES, ON_AGE, WITH_SALVAGE = positions(3)
INCREMENT_M3, KILLED_M3, CLEARED_M3 = positions(3)  # the rows of `ScenarioSums.by_rule`
# The trees of `ScenarioSums.harvestable` are those that are thinned, by size class, and then those beyond the target.
(BEYOND_TARGET,) = positions(SIZE_CLASSES, SIZE_CLASSES + 1)
SCORCHED_FOLIAGE, SCORCHED_BRANCHES = positions(2)


class HarvestRules(NamedTuple):
    """A scenario's harvest and growth factors. A zone is a set of plots that follow the same rules."""

    zone: Integers  # of each plot
    rule: Integers  # (year, zone, species)
    factors: Singles  # (year, rule, row, lane)
    ln_growth: Floats  # (year,): of the factor on the growth of basal area and height
    pauses: bool  # whether a plot stops before each harvest, so that the factors can be set from all plots' volumes

    @classmethod
    def none(cls, plots: int, years: int, species: int) -> "HarvestRules":
        """Return the rules of a scenario that changes nothing."""
        factors = aligned_zeros((years, 1, 3), np.float32)
        factors[...] = 1.0
        return cls(np.zeros(plots, np.int64), np.zeros((years, 1, species), np.int64), factors, np.zeros(years), False)


class DisturbanceInputs(NamedTuple):
    """The disturbance agents, in the order in which they act."""

    knots_cm: Floats  # between which the susceptibility is linear in the diameter
    by_size: Floats  # (agent, knot)
    by_species: Floats  # (agent, species)
    severity: Singles  # (year, agent, lane): the share of fully susceptible trees that is killed
    expected: Singles  # (agent, lane): the mean severity that mortality and the default shares already hold
    expected_dead: Singles  # (lane,): the part of it that lies in mortality

    @classmethod
    def none(cls, years: int, species: int) -> "DisturbanceInputs":
        """Return the inputs of a scenario without disturbances."""
        lanes = (aligned_zeros(shape, np.float32) for shape in ((years, 0), (0,), ()))
        return cls(np.zeros(1), np.zeros((0, 1)), np.zeros((0, species)), *lanes)


class ScenarioSums(NamedTuple):
    """The sums over the plots that disturbances and harvest targets need, in t C and m³."""

    killed: Floats  # (year, zone, species, band, FELLED_STEMS or FELLED_VOLUME, lane): by disturbances
    scorched: Floats  # (year, species, row, lane): the crowns of the trees that the first agent killed
    by_rule: Floats  # (year, rule, row, lane), if plots pause
    harvestable: Floats  # (year of the cycle, zone, regime, phase, species, trees, lane): m³ on paused plots

    @classmethod
    def zeros(
        cls,
        settings: KernelSettings,
        tile_parameters: DrawParameters,
        harvest_rules: HarvestRules,
        agents: DisturbanceInputs,
    ) -> "ScenarioSums":
        """Return empty sums. An array that the scenario does not need has the length 0."""
        (years, zones, species), bands = harvest_rules.rule.shape, len(settings.band_limits_cm) - 1
        disturbed_years = years if len(agents.by_size) else 0
        shapes = (
            (disturbed_years, zones, species, bands, 2),
            (disturbed_years, species, 2),
            (years if harvest_rules.pauses else 0, harvest_rules.factors.shape[1], 3),
            (
                settings.cycle_years if harvest_rules.pauses else 0,
                zones,
                *tile_parameters.rules.shape[:3],
                SIZE_CLASSES + 1,
            ),
        )
        return cls(*(aligned_zeros(shape, np.float64) for shape in shapes))
