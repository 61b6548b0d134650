"""Disturbances on their way into the kernel, and the trees that they killed on their way out."""

import numpy as np

from kernels.simd.lanes import Singles, aligned_zeros
from kernels.simd.linear import ordered_sum
from kernels.single_tree import plot_arrays as row
from kernels.single_tree.scenario_arrays import SCORCHED_FOLIAGE, DisturbanceInputs
from uncertainty.arrays import Flags, Floats, Indices
from uncertainty.forest.disturbances import DisturbanceEvents, Disturbances, ExpectedLoss


def in_singles(tile: Floats) -> Singles:
    """A tile in single precision."""
    array = aligned_zeros(tile.shape[:-1], np.float32)
    array[...] = tile
    return array


def disturbance_inputs(
    disturbances: Disturbances, species: Indices, events: DisturbanceEvents, expected: ExpectedLoss
) -> DisturbanceInputs:
    """For a tile."""
    knots = np.array(sorted({cm for own in disturbances.by_dbh_cm for cm in own}), dtype=np.float64)
    by_size, by_species = map(np.ascontiguousarray, (disturbances.by_size(knots), disturbances.by_species[:, species]))
    lanes = map(in_singles, (events.severity.swapaxes(0, 1), expected.severity, 1 - expected.salvage))
    return DisturbanceInputs(knots, by_size, by_species, *lanes)


def beyond_default_shares(threats: DisturbanceInputs, rules: Floats, turn_years: int) -> Flags:
    """The draws in which the expected salvage of a turn exceeds even the default share beyond the target diameter."""
    exposed = threats.by_species * threats.by_size[:, -1:]
    salvage = turn_years * ordered_sum(exposed[..., None] * threats.expected[:, None]) * (1 - threats.expected_dead)
    short = (rules[:, :, :, row.TARGET_SHARE] < salvage) & (rules[:, :, :, row.TARGET_BY_DEFAULT] > 0)
    return np.asarray(short.any(axis=(0, 1, 2)))


def salvage(sums: row.PlotSums, killed: Floats, rule: Indices, salvaged: Floats) -> None:
    """Add the `killed` stems to the felled, by the shares `salvaged` (year, rule, lane), and the rest to the dead."""
    for zone in range(killed.shape[1]):
        own, share = killed[:, zone], salvaged[np.arange(len(rule))[:, None], rule[:, zone]]
        sums.felled[...] += own * share[:, :, None, None]
        sums.flows[:, :, row.DEAD_STEMS] += ordered_sum(np.moveaxis(own[:, :, :, row.FELLED_STEMS], 2, 0)) * (1 - share)


def burn(sums: row.PlotSums, scorched: Floats, burnt_share: Floats) -> Floats:
    """Take what burns out of the litter, and return it as (species, year, lane)."""
    burnt = ordered_sum(np.moveaxis(scorched, 2, 0)) * burnt_share
    sums.flows[:, :, row.LOST_ABOVE] -= burnt
    sums.flows[:, :, row.LOST_FOLIAGE] -= scorched[:, :, SCORCHED_FOLIAGE] * burnt_share
    return burnt.swapaxes(0, 1)
