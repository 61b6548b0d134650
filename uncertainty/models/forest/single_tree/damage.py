"""Disturbances on their way into the kernel, and the trees that they killed on their way out."""

import numpy as np

from kernels import plot_arrays as row
from kernels.lanes import Singles, aligned_zeros
from kernels.linear import added
from kernels.scenario_arrays import SCORCHED_FOLIAGE, Threats
from uncertainty.inventory.species import Flags, Indices
from uncertainty.models.forest.disturbances import Disturbances, Events, Expected
from uncertainty.sampling.distributions import Floats


def in_singles(tile: Floats) -> Singles:
    """A tile in single precision."""
    array = aligned_zeros(tile.shape[:-1], np.float32)
    array[...] = tile
    return array


def threats_of(disturbances: Disturbances, species: Indices, events: Events, expected: Expected) -> Threats:
    """For a tile."""
    knots = np.array(sorted({cm for own in disturbances.by_dbh_cm for cm in own}), dtype=np.float64)
    by_size, by_species = map(np.ascontiguousarray, (disturbances.by_size(knots), disturbances.by_species[:, species]))
    lanes = map(in_singles, (events.severity.swapaxes(0, 1), expected.severity, 1 - expected.salvage))
    return Threats(knots, by_size, by_species, *lanes)


def beyond_default_shares(threats: Threats, rules: Floats, turn_years: int) -> Flags:
    """The draws in which the expected salvage of a turn exceeds even the default share beyond the target diameter."""
    exposed = threats.by_species * threats.by_size[:, -1:]
    salvage = turn_years * added(exposed[..., None] * threats.expected[:, None]) * (1 - threats.expected_dead)
    short = (rules[:, :, :, row.TARGET_SHARE] < salvage) & (rules[:, :, :, row.TARGET_BY_DEFAULT] > 0)
    return np.asarray(short.any(axis=(0, 1, 2)))


def salvage(sums: row.Sums, killed: Floats, rule: Indices, salvaged: Floats) -> None:
    """Add the `killed` stems to the felled, by the shares `salvaged` (year, rule, lane), and the rest to the dead."""
    for zone in range(killed.shape[1]):
        own, share = killed[:, zone], salvaged[np.arange(len(rule))[:, None], rule[:, zone]]
        sums.felled[...] += own * share[:, :, None, None]
        sums.flows[:, :, row.DEAD_STEMS] += added(np.moveaxis(own[:, :, :, row.FELLED_STEMS], 2, 0)) * (1 - share)


def burn(sums: row.Sums, scorched: Floats, burnt_share: Floats) -> Floats:
    """Take what burns out of the litter, and return it as (species, year, lane)."""
    burnt = added(np.moveaxis(scorched, 2, 0)) * burnt_share
    sums.flows[:, :, row.LOST_ABOVE] -= burnt
    sums.flows[:, :, row.LOST_FOLIAGE] -= scorched[:, :, SCORCHED_FOLIAGE] * burnt_share
    return burnt.swapaxes(0, 1)
