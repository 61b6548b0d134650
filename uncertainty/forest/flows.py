"""Where the carbon of the matrix model's stems goes: the routes from classes to named flows."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kernels.matrix.projection import ARRIVED, BURNT, DIED, REMOVED, STANDING, FluxCoefficients
from uncertainty.arrays import Floats
from uncertainty.coefficients import coefficient_rows
from uncertainty.forest.defaults import FOREST_DEFAULTS
from uncertainty.forest.diameter_classes import DiameterClasses
from uncertainty.forest.species import compartment_kg, group_column, mean_height_m

CHEMISTRIES = ("spruce", "pine", "broadleaf")
ABOVE, BELOW, ABOVE_SHED, BELOW_SHED, VOLUME = range(5)  # each group's factors in a draw


class PerStem(NamedTuple):
    """What a stem holds at the point values, each (group, class)."""

    above_ground: Floats  # t C
    below_ground: Floats
    volume: Floats  # m³


@dataclass(frozen=True)
class FlowLayout:
    """The rows of the array of flows that a growth model fills; all are t C a year but the stocks and volumes."""

    groups: int
    streams: int
    above_ground = 0  # the stock at the start of the year
    below_ground = 1
    growth = 2  # gained by growth and recruits
    harvest_m3 = 3
    shed = slice(4, 10)  # litter of living trees: foliage of each of `CHEMISTRIES`, then fine wood of each
    left = slice(10, 16)  # the same from felled and dead trees

    @property
    def dead_wood(self) -> slice:
        """Dead stems, stumps and tops, by group."""
        return slice(self.left.stop, self.left.stop + self.groups)

    @property
    def timber(self) -> slice:
        """Stem wood that leaves the forest, by stream of the product chain."""
        return slice(self.dead_wood.stop, self.dead_wood.stop + self.streams)

    @property
    def timber_m3(self) -> slice:
        """The same as volume."""
        return slice(self.timber.stop, self.timber.stop + self.streams)

    @property
    def rows(self) -> int:
        """How many flows there are."""
        return self.timber_m3.stop


def class_fluxes(
    classes: DiameterClasses, per_stem: PerStem, mix: Floats, streams: Floats, layout: FlowLayout, *, fire: bool = False
) -> FluxCoefficients:
    """`mix` is the carbon of each species group in the forest, and `streams` (stream, cell) splits the timber.

    With `fire`, what burns is taken from the litter and goes to one more row after those of the layout.
    """
    rows, first, stump = [], [0], FOREST_DEFAULTS.value("stump_and_top_share")
    for group, chemistry in enumerate(classes.setting("litter_chemistry")):
        above, below, volume = (values[group] for values in per_stem)
        shares = _compartment_shares(classes, group, mix)
        stem, branches, foliage, shed_branches, shed_foliage = above * shares[:5]
        leafy = CHEMISTRIES.index(chemistry)
        woody = leafy + len(CHEMISTRIES)
        fluxes = [
            (STANDING, above, ABOVE, layout.above_ground),
            (STANDING, below, BELOW, layout.below_ground),
            (STANDING, shed_foliage, ABOVE_SHED, layout.shed.start + leafy),
            (STANDING, shed_branches, ABOVE_SHED, layout.shed.start + woody),
            (STANDING, below * shares[5], BELOW_SHED, layout.shed.start + woody),
            (ARRIVED, np.diff(above, prepend=0), ABOVE, layout.growth),
            (ARRIVED, np.diff(below, prepend=0), BELOW, layout.growth),
            (REMOVED, volume, VOLUME, layout.harvest_m3),
            (REMOVED, stem * stump, ABOVE, layout.dead_wood.start + group),
            (DIED, stem, ABOVE, layout.dead_wood.start + group),
        ]
        for lost in (REMOVED, DIED):
            fluxes.append((lost, foliage, ABOVE, layout.left.start + leafy))
            fluxes.append((lost, branches, ABOVE, layout.left.start + woody))
            fluxes.append((lost, below, BELOW, layout.left.start + woody))
        if fire:
            fluxes.append((BURNT, -foliage, ABOVE, layout.left.start + leafy))
            fluxes.append((BURNT, -branches, ABOVE, layout.left.start + woody))
            fluxes.append((BURNT, foliage + branches, ABOVE, layout.rows))
        for stream, taken in enumerate((1 - stump) * streams.reshape(-1, *classes.shape)[:, group]):
            fluxes.append((REMOVED, stem * taken, ABOVE, layout.timber.start + stream))
            fluxes.append((REMOVED, volume * taken, VOLUME, layout.timber_m3.start + stream))
        fluxes.sort(key=lambda flux: flux[0])  # `project_parts` sums like neighbours together
        rows += [
            (stems, each, factor * layout.groups + group, flow) for stems, each, factor, flow in fluxes if each.any()
        ]
        first.append(len(rows))
    return FluxCoefficients(np.array(first), *(np.array(column) for column in zip(*rows, strict=True)))


def stem_fluxes(shape: tuple[int, int], factor: int) -> FluxCoefficients:
    """Routes whose flows are the stems themselves (STANDING, REMOVED or DIED, group, class), if `factor` is 1."""
    groups, classes = shape
    group, counted, size = np.indices((groups, DIED + 1, classes)).reshape(3, -1)
    flow, first = (counted * groups + group) * classes + size, np.searchsorted(group, np.arange(groups + 1))
    return FluxCoefficients(first, counted.copy(), np.eye(classes)[size], np.full(len(flow), factor), flow)


def _compartment_shares(classes: DiameterClasses, group: int, mix: Floats) -> Floats:
    """By class, as shares of the mass above ground: stem, branches, foliage, and the branches and foliage shed in a
    year; then the share of the roots shed in a year. The group's species weigh by their carbon."""
    members, dbh_cm = np.flatnonzero(classes.group_of == group), classes.midpoints_cm
    turnover, shares = coefficient_rows("fabio_litter_turnover"), []
    for species in members.tolist():
        height_m, rates = mean_height_m(np.array(species), dbh_cm), turnover[group_column("compartments")[species]]
        stem, live, dead, foliage = (
            compartment_kg(species, part, dbh_cm, height_m) for part in ("stem", "branches", "dead_branches", "foliage")
        )
        whole = stem + live + dead + foliage
        shed = [
            live * rates["branch_turnover_per_yr"],
            foliage * rates["foliage_turnover_per_yr"],
            whole * rates["root_turnover_per_yr"],
        ]
        shares.append(np.array([stem, live + dead, foliage, *shed]) / whole)
    return np.average(shares, axis=0, weights=mix[members] if mix[members].any() else None)
