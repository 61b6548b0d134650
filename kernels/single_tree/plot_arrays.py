"""What the single-tree kernel reads and writes. It works on one tile, so each lane axis is `WIDTH` long."""

from typing import NamedTuple

import numpy as np

from kernels.simd.lanes import Floats, Integers, Lanes, Singles, add_to, aligned_zeros
from kernels.simd.options import step
from kernels.single_tree.cohorts import FIELDS, positions

# The rows of `PlotSums.flows`: first what stands at the start of the year, then what happens during it.
ABOVE, BELOW, FOLIAGE, BRANCHES, VOLUME = positions(5)
GAINED_ABOVE, GAINED_BELOW, GAINED_VOLUME, LOST_ABOVE, LOST_BELOW, LOST_FOLIAGE, DEAD_STEMS = positions(5, 12)
FLOWS = 12
FELLED_STEMS, FELLED_VOLUME = positions(2)
# The settings of `DrawParameters.rules`.
THINNING_FROM, THINNING_TO, THINNING_SHARE, TARGET_DBH, TARGET_SHARE = positions(5)
THINNING_BY_DEFAULT, TARGET_BY_DEFAULT = positions(5, 7)  # 1 where no rule states that share
# From BY_SIZE on, one setting for each size class: a default thinning share there, over THINNING_SHARE. These settings
# are the same in all phases.
(BY_SIZE,) = positions(7, 8)
SIZE_LIMITS_CM = (12.0, 18.0, 26.0, 36.0, 50.0, 70.0)
SIZE_CLASSES = len(SIZE_LIMITS_CM) + 1
CAP_FACTOR, INGROWTH_RATE, KEY = positions(3)  # the rows of `DrawParameters.drawn`
# The rows of `Workspace.stand_state`. BARE_YEARS counts down from a clear felling to the next ingrowth.
PHASE, CLEARED, BARE_YEARS = positions(3)
SLOT_BOUNDS = 4  # see slots.py
DETERMINISTIC_KEY = 1.0  # a draw whose key is no higher takes expected values


class Destination(NamedTuple):
    """The cell of the sums to which a plot's values are added, and the plot's weight."""

    year: int
    species: int
    weight_ha: Lanes  # the area that the plot represents


class Cohorts(NamedTuple):
    """The cohorts at the start of the projection, sorted by plot and species."""

    sizes: Floats  # (cohort, field): the fields of cohorts.py from STEMS to HOMOGENEITY
    carbon: Floats  # (cohort, pool): t/ha above and below ground


class PlotSpecies(NamedTuple):
    """One row for each species that a plot holds or will recruit, sorted by plot.

    A "local species" is the position of such a row among the rows of its plot.
    """

    species: Integers
    first_cohort: Integers  # of each, and one past the last
    recruit_cohorts: Integers  # the most cohorts that it keeps for trees that came in after the start
    fixed_share: Floats  # the share of the ingrowth that it gets whatever grows on the plot


class PlotArrays(NamedTuple):
    """The properties and the management of the plots, with one value for each plot."""

    first_species: Integers  # and one past the last
    site_index: Floats
    cap: Floats  # on basal area, m²/ha, before the draw's factor
    min_cap: Floats
    regime: Integers  # its row of `DrawParameters.rules`
    first_harvest_year: Integers  # the first year with a harvest
    felling_age: Floats  # of the stand, for clear felling; may be infinite
    first_felling: Integers  # no clear felling comes before this year
    planted: Floats  # stems/ha that reach the threshold `KernelSettings.regrowth_years` after it
    seeding: Floats  # the share of the ingrowth that goes by the present shares of basal area


class KernelSettings(NamedTuple):
    """The settings that all plots and draws share."""

    traits: Singles  # (species, trait), see cohorts.py
    phase_limits_cm: Floats  # of the median diameter
    band_limits_cm: Floats  # of the felled trees' diameter; the first is 0 and the last infinite
    cycle_years: int
    regrowth_years: float
    max_stems_per_ha: float  # per hectare; no tree comes in beyond it
    stochastic_area_ha: float  # on which random counts are drawn


class DrawParameters(NamedTuple):
    """The parameters that differ between the draws."""

    coefficients: Singles  # (species, equation, term, lane), see cohorts.py
    rules: Singles  # (regime, phase, species, setting, lane)
    drawn: Singles  # (row, lane)


class PlotSums(NamedTuple):
    """The kernel's sums over the plots, in t C and m³."""

    flows: Floats  # (year, species, row, lane)
    felled: Floats  # (year, species, band, FELLED_STEMS or FELLED_VOLUME, lane)

    @classmethod
    def zeros(cls, years: int, settings: KernelSettings) -> "PlotSums":
        """Return empty sums for so many years."""
        species, bands = len(settings.traits), len(settings.band_limits_cm) - 1
        shapes = (years, species, FLOWS), (years, species, bands, 2)
        return cls(*(aligned_zeros(shape, np.float64) for shape in shapes))


class Workspace(NamedTuple):
    """The state of the plots that are being projected, each in a buffer of slots.

    After a run, a buffer holds the closing cohorts of its last plot, and its other slots have no stems.
    """

    trees: Singles  # (slot, field, lane)
    carbon: Floats  # (slot, pool, lane)
    stand_state: Singles  # (buffer, row, lane)
    competitors: Singles  # see competition.py
    areas: Singles  # (local species, lane): basal area
    first_slot: Integers  # of each buffer, and one past the last
    recruit_year: Integers  # (slot,), see slots.py
    slot_bounds: Integers  # (buffer, local species, bound)
    slots: Integers  # the slots of the cohorts in `competitors`

    @classmethod
    def fitting(
        cls,
        plots: PlotArrays,
        plot_species: PlotSpecies,
        settings: KernelSettings,
        resident_plots: Integers | None = None,
    ) -> "Workspace":
        """Allocate a buffer for each of the `resident_plots`, or else one buffer that fits any plot."""
        needed, species = slots_needed(plots, plot_species), len(settings.traits)
        sizes = needed.max(keepdims=True) if resident_plots is None else needed[resident_plots]
        slots, most = int(sizes.sum()), int(needed.max())
        return cls(
            aligned_zeros((slots, FIELDS), np.float32),
            aligned_zeros((slots, 2), np.float64),
            aligned_zeros((len(sizes), 3), np.float32),
            aligned_zeros((most, 2), np.float32),
            aligned_zeros((species,), np.float32),
            np.append(0, np.cumsum(sizes)),
            *(np.zeros(shape, np.int64) for shape in (slots, (len(sizes), species, SLOT_BOUNDS), most)),
        )


def slots_needed(plots: PlotArrays, plot_species: PlotSpecies) -> Integers:
    """Return the slots that each plot needs. Each species has two extra: for new recruits and their template."""
    ends = plot_species.first_cohort + np.append(0, np.cumsum(plot_species.recruit_cohorts + 2))
    return np.diff(ends[plots.first_species])


@step
def accumulate(flows: Floats, destination: Destination, row: int, per_ha: Lanes) -> None:
    """Add a plot's value per hectare, times the plot's weight, to a row of the sums."""
    add_to(flows, (destination.year, destination.species, row, 0), destination.weight_ha * per_ha)
