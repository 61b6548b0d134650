"""The cells of the matrix model: species groups by diameter classes, and what one stem of each holds."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from uncertainty.arrays import Floats, Indices
from uncertainty.coefficients import coefficient_rows
from uncertainty.forest.estimation.design import DesignTotals, PlotValues
from uncertainty.forest.estimation.smoothing import curve_basis, fit_ratio
from uncertainty.forest.inventory.records import Inventory, Survey
from uncertainty.forest.species import classified, group_number, mean_height_m, stem_volume_m3

_LEAST_SPAN_CM, _HELD, _ROOM_CM, _MOST_CLASSES = 96, 0.995, 25, 200
_LEAST_STEP = 1.01  # a stem holds at least this much more than one of the class below


@dataclass(frozen=True)
class DiameterClasses:
    """Classes of equal width from the inventory's own threshold; the last is open-ended."""

    groups: tuple[str, ...]
    group_of: Indices  # for each species group
    threshold_cm: float
    width_cm: float
    count: int

    @classmethod
    def for_species(cls, present: Indices, threshold_cm: float, width_cm: float, count: int) -> "DiameterClasses":
        """Only the groups that hold a present species."""
        names, group_of = classified(present, "matrix_group")
        return cls(tuple(name for (name,) in names), group_of, threshold_cm, width_cm, count)

    @property
    def shape(self) -> tuple[int, int]:
        """(group, class)."""
        return len(self.groups), self.count

    @property
    def size(self) -> int:
        """The number of cells."""
        return len(self.groups) * self.count

    @property
    def midpoints_cm(self) -> Floats:
        """The diameter that stands for each class."""
        return self.threshold_cm + self.width_cm * (np.arange(self.count) + 0.5)

    def centred(self) -> "DiameterClasses":
        """These classes moved down by half a width, so that the first is half as wide and stands at the threshold.

        Recruits then enter with the carbon that they have. At a midpoint they would bring years of growth with them.
        """
        return replace(self, threshold_cm=self.threshold_cm - self.width_cm / 2)

    def setting(self, column: str) -> list[Any]:
        """A column of coefficients/matrix_groups.csv, for each group."""
        return [coefficient_rows("matrix_groups")[group][column] for group in self.groups]

    def cells(self) -> tuple[Indices, Floats]:
        """Each cell's group and midpoint."""
        return np.repeat(np.arange(len(self.groups)), self.count), np.tile(self.midpoints_cm, len(self.groups))

    def cell(self, group: Indices, dbh_cm: Floats) -> Indices:
        """The cell of each tree of these matrix groups."""
        beyond = dbh_cm - self.threshold_cm
        size = np.floor(beyond / self.width_cm)  # several times as fast as //
        size -= size * self.width_cm > beyond  # where the quotient was rounded up to a whole number
        return group * self.count + np.clip(size, 0, self.count - 1, out=size).astype(np.int64)

    def totals(self, tally: Survey, values: Floats, clusters: int) -> DesignTotals:
        """The totals of a value of each tree, by cell."""
        cell = self.cell(self.group_of[tally.trees["group"].to_numpy()], tally.measure("dbh_cm"))
        sums = PlotValues(tally.trees["plot"].to_numpy(), cell, values * tally.measure("stems_per_ha"), self.size)
        return DesignTotals(tally.plots, sums, clusters)

    def per_stem(self, tally: Survey, values: Floats, clusters: int) -> Floats:
        """What a stem at each midpoint holds (group, class): a volume curve, bent to the tally's values."""
        leading = np.array([group_number(key) for key in self.setting("leading_species")])

        def shape(group: Indices, dbh_cm: Floats) -> Floats:
            return stem_volume_m3(leading[group], dbh_cm, mean_height_m(leading[group], dbh_cm))

        reference = shape(self.group_of[tally.trees["group"].to_numpy()], tally.measure("dbh_cm"))
        held, expected = self.totals(tally, values, clusters), self.totals(tally, reference, clusters)
        (group, midpoint), totals = self.cells(), (held.estimate, expected.estimate)
        if not totals[0].any():
            return np.zeros(self.shape)
        basis, prior = curve_basis("per_tree", group, len(self.groups), midpoint), np.ones(self.size)
        fit = fit_ratio(basis, prior, totals, (held.scores(), expected.scores()), totals[0].sum() / len(values))
        steps = _LEAST_STEP ** np.arange(self.count)
        return np.maximum.accumulate((fit.ratio * shape(group, midpoint)).reshape(self.shape) / steps, axis=1) * steps


def classes_to_hold(inventory: Inventory, width_cm: float) -> int:
    """Enough classes for trees of a metre, and for nearly all of the last survey's basal area to grow on."""
    tally = inventory.latest
    dbh_cm = tally.measure("dbh_cm")
    basal_area = dbh_cm**2 * tally.measure("stems_per_ha") * tally.plots["area_ha"].to_numpy()[tally.trees["plot"]]
    thickest_cm = np.quantile(dbh_cm, _HELD, weights=basal_area, method="inverted_cdf")
    span_cm = max(_LEAST_SPAN_CM, thickest_cm + _ROOM_CM - inventory.threshold_cm)
    return min(int(np.ceil(span_cm / width_cm)), _MOST_CLASSES)
