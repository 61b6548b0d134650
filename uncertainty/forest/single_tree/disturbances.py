"""The kernel's inputs for disturbances, and the salvage and burning of the trees that they kill."""

import numpy as np

from kernels.simd.lanes import to_single_precision
from kernels.simd.linear import ordered_sum
from kernels.single_tree import plot_arrays as row
from kernels.single_tree.scenario_arrays import SCORCHED_FOLIAGE, DisturbanceInputs
from uncertainty.arrays import Flags, Floats, Indices
from uncertainty.forest.disturbances import DisturbanceEvents, Disturbances, ExpectedLoss


def disturbance_inputs(
    disturbances: Disturbances, species: Indices, events: DisturbanceEvents, expected: ExpectedLoss
) -> DisturbanceInputs:
    """Convert one tile's disturbance events and expected losses to the kernel's arrays."""
    knots = np.array(sorted({cm for own in disturbances.by_dbh_cm for cm in own}), dtype=np.float64)
    by_size, by_species = map(np.ascontiguousarray, (disturbances.by_size(knots), disturbances.by_species[:, species]))
    lanes = map(to_single_precision, (events.severity.swapaxes(0, 1), expected.severity, 1 - expected.salvage))
    return DisturbanceInputs(knots, by_size, by_species, *lanes)


def beyond_default_shares(agents: DisturbanceInputs, rules: Floats, cycle_years: int) -> Flags:
    """Flag the draws in which a cutting cycle's expected salvage exceeds the default target share."""
    exposed = agents.by_species * agents.by_size[:, -1:]
    salvage = cycle_years * ordered_sum(exposed[..., None] * agents.expected[:, None]) * (1 - agents.expected_dead)
    short = (rules[:, :, :, row.TARGET_SHARE] < salvage) & (rules[:, :, :, row.TARGET_BY_DEFAULT] > 0)
    return np.asarray(short.any(axis=(0, 1, 2)))


def salvage(sums: row.PlotSums, killed: Floats, rule: Indices, salvaged: Floats) -> None:
    """Add the share `salvaged` (year, rule, lane) of the `killed` stems to the harvest, and the rest to dead wood."""
    for zone in range(killed.shape[1]):
        own, share = killed[:, zone], salvaged[np.arange(len(rule))[:, None], rule[:, zone]]
        sums.felled[...] += own * share[:, :, None, None]
        sums.flows[:, :, row.DEAD_STEMS] += ordered_sum(np.moveaxis(own[:, :, :, row.FELLED_STEMS], 2, 0)) * (1 - share)


def burn(sums: row.PlotSums, scorched: Floats, burnt_share: Floats) -> Floats:
    """Subtract the burnt share of the scorched crowns from the litter; return it as (species, year, lane) in t C."""
    burnt = ordered_sum(np.moveaxis(scorched, 2, 0)) * burnt_share
    sums.flows[:, :, row.LOST_ABOVE] -= burnt
    sums.flows[:, :, row.LOST_FOLIAGE] -= scorched[:, :, SCORCHED_FOLIAGE] * burnt_share
    return burnt.swapaxes(0, 1)
