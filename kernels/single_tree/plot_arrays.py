"""What the single-tree kernel reads and writes. It works on one tile, so each lane axis is `WIDTH` long."""

from typing import NamedTuple, TypeAlias

import numpy as np

from kernels.simd.lanes import Floats, Integers, Lanes, Singles, add_to, aligned_zeros
from kernels.simd.options import step
from kernels.single_tree.cohorts import FIELDS, positions

# The rows of `PlotSums.flows`: first what stands at the start of the year, then what happens during it.
ABOVE, BELOW, FOLIAGE, BRANCHES, VOLUME = positions(5)
GAINED_ABOVE, GAINED_BELOW, GAINED_VOLUME, LOST_ABOVE, LOST_BELOW, LOST_FOLIAGE, DEAD_STEMS = positions(5, 12)
FLOWS = 12
FELLED_STEMS, FELLED_VOLUME = positions(2)
THINNING_FROM, THINNING_TO, THINNING_SHARE, TARGET_DBH, TARGET_SHARE = positions(
    5
)  # the settings of `DrawParameters.rules`
THINNING_BY_DEFAULT, TARGET_BY_DEFAULT = positions(5, 7)  # 1 where no rule states that share
CAP_FACTOR, INGROWTH_RATE, KEY = positions(3)  # the rows of `DrawParameters.drawn`
# The rows of `Workspace.waiting`. BARE_YEARS pass until the trees that follow a clear felling count.
PHASE, CLEARED, BARE_YEARS = positions(3)
PLACES = 4  # see kernels/slots.py
LEAST_KEY = 1.0  # a draw whose key is no higher takes expected values

Entry: TypeAlias = tuple[int, int, Lanes]  # the year, the species, and the hectares that the plot stands for


class Cohorts(NamedTuple):
    """At the start, sorted by plot and species."""

    sizes: Floats  # (cohort, field): the fields of kernels/cohorts.py from STEMS to ALIKE
    carbon: Floats  # (cohort, pool): t/ha above and below ground


class PlotSpecies(NamedTuple):
    """Each species that a plot holds or will recruit, sorted by plot."""

    species: Integers
    first_cohort: Integers  # of each, and one past the last
    recruit_cohorts: Integers  # the most that it keeps of trees that came in after the start
    favour: Floats  # the share of the ingrowth that it gets whatever grows on the plot


class PlotArrays(NamedTuple):
    """One value for each plot."""

    first_member: Integers  # and one past the last
    site_index: Floats
    cap: Floats  # on basal area, m²/ha, before the draw's factor
    least_cap: Floats
    regime: Integers  # its row of `DrawParameters.rules`
    first_turn: Integers  # the first year with a harvest
    felling_age: Floats  # of the stand, for clear felling; may be infinite
    first_felling: Integers  # no clear felling comes before this year
    planted: Floats  # stems/ha that reach the threshold `KernelSettings.regrowth_years` after it
    seeding: Floats  # the share of the ingrowth that goes by the present shares of basal area


class KernelSettings(NamedTuple):
    """What all plots and draws share."""

    traits: Singles  # (species, trait), see kernels/cohorts.py
    phase_limits_cm: Floats  # of the median diameter
    band_limits_cm: Floats  # of the felled trees' diameter; the first is 0 and the last infinite
    turn_years: int
    regrowth_years: float
    most_stems: float  # per hectare; no tree comes in beyond it
    chance_area_ha: float  # on which random counts are drawn


class DrawParameters(NamedTuple):
    """What differs between the draws."""

    coefficients: Singles  # (species, equation, term, lane), see kernels/cohorts.py
    rules: Singles  # (regime, phase, species, setting, lane)
    drawn: Singles  # (row, lane)


class PlotSums(NamedTuple):
    """Over the plots, in t C and m³."""

    flows: Floats  # (year, species, row, lane)
    felled: Floats  # (year, species, band, FELLED_STEMS or FELLED_VOLUME, lane)

    @classmethod
    def zeros(cls, years: int, settings: KernelSettings) -> "PlotSums":
        """For so many years."""
        species, bands = len(settings.traits), len(settings.band_limits_cm) - 1
        shapes = (years, species, FLOWS), (years, species, bands, 2)
        return cls(*(aligned_zeros(shape, np.float64) for shape in shapes))


class Workspace(NamedTuple):
    """The state of plots, each in a seat. A seat keeps its last plot's closing cohorts, and no stems in other slots."""

    trees: Singles  # (slot, field, lane)
    carbon: Floats  # (slot, pool, lane)
    waiting: Singles  # (seat, row, lane)
    line: Singles  # see kernels/crowding.py
    areas: Singles  # (member, lane): basal area
    first_slot: Integers  # of each seat, and one past the last
    born: Integers  # (slot,), see kernels/slots.py
    places: Integers  # (seat, member, place)
    slots: Integers  # those in `line`

    @classmethod
    def fitting(
        cls, plots: PlotArrays, members: PlotSpecies, settings: KernelSettings, seated: Integers | None = None
    ) -> "Workspace":
        """A seat for each of these plots, or else one that takes any plot."""
        needed, species = slots_needed(plots, members), len(settings.traits)
        sizes = needed.max(keepdims=True) if seated is None else needed[seated]
        slots, most = int(sizes.sum()), int(needed.max())
        return cls(
            aligned_zeros((slots, FIELDS), np.float32),
            aligned_zeros((slots, 2), np.float64),
            aligned_zeros((len(sizes), 3), np.float32),
            aligned_zeros((most, 2), np.float32),
            aligned_zeros((species,), np.float32),
            np.append(0, np.cumsum(sizes)),
            *(np.zeros(shape, np.int64) for shape in (slots, (len(sizes), species, PLACES), most)),
        )


def slots_needed(plots: PlotArrays, members: PlotSpecies) -> Integers:
    """By each plot. A member has two to spare: for this year's recruits and their pattern."""
    ends = members.first_cohort + np.append(0, np.cumsum(members.recruit_cohorts + 2))
    return np.diff(ends[plots.first_member])


@step
def book(flows: Floats, entry: Entry, row: int, per_ha: Lanes) -> None:
    """Add a plot's value to a row of the sums."""
    add_to(flows, (entry[0], entry[1], row, 0), entry[2] * per_ha)
