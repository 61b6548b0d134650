"""Fill missing heights from a curve fitted to the measured ones."""

from dataclasses import dataclass

import numpy as np

from uncertainty.arrays import Floats, Indices
from uncertainty.forest.estimation.design import DesignTotals, PlotValues, all_surveys, cluster_count
from uncertainty.forest.estimation.deviations import LogSensitivity
from uncertainty.forest.estimation.smoothing import KNOTS, SmoothRatio, curve_basis, fit_ratio, prior_level
from uncertainty.forest.inventory.records import Inventory, Survey
from uncertainty.forest.species import basal_area_m2, classified, mean_height_m

FEWEST_HEIGHTS = 10
_BINS = np.linspace(KNOTS[0], KNOTS[-1], 19)
_SURVEY_SD = 0.05  # prior of a survey's own level, in ln h


@dataclass(frozen=True)
class HeightCurve:
    """A height-diameter curve: the German mean curve times a fitted ratio by survey, species and diameter.

        height (m) = mean curve (dbh) · exp(k), with k linear in ln(dbh) between its values at the knots

    Without a fit, k is 0.
    """

    species: Indices  # each species group's curve
    knot_basis: Floats  # (survey, species, knot, coefficient)
    fit: SmoothRatio | None

    @property
    def rows(self) -> int:
        """The number of the curve's rows among the deviations: one for each survey, species and knot."""
        return int(np.prod(self.knot_basis.shape[:-1])) if self.fit else 0

    def heights(self, survey: Survey, position: int) -> tuple[Floats, list[LogSensitivity]]:
        """Return each tree's measured or filled height in m, and the sensitivities of ln(height) to the curve.

        `position` is the number of the survey in time. A tree with a measured height has slopes of 0.
        """
        group, dbh_cm, measured = survey.trees["group"].to_numpy(), survey.measure("dbh_cm"), survey.measure("height_m")
        missing, mean = np.isnan(measured), mean_height_m(group, dbh_cm)
        if self.fit is None:
            return np.where(missing, mean, measured), []
        in_knots = np.interp(np.log(dbh_cm), KNOTS, np.arange(len(KNOTS)))
        knot = np.minimum(in_knots.astype(np.int64), len(KNOTS) - 2)
        row = np.ravel_multi_index((position, self.species[group], knot), self.knot_basis.shape[:-1]).astype(np.int64)
        at_knots, beyond = (self.knot_basis @ self.fit.coefficients).ravel(), in_knots - knot
        filled = mean * np.exp((1 - beyond) * at_knots[row] + beyond * at_knots[row + 1])
        return np.where(missing, filled, measured), [
            LogSensitivity(row, missing * (1 - beyond)),
            LogSensitivity(row + 1, missing * beyond),
        ]


def measured_heights(inventory: Inventory) -> int:
    """Count the trees with a measured height in all surveys."""
    return sum(int(np.isfinite(survey.measure("height_m")).sum()) for survey in inventory.surveys.values())


def fit_height_curve(inventory: Inventory, present: Indices) -> HeightCurve:
    """Fit one height curve to all surveys, with a separate level for each survey.

    The fitted ratio is Σ g · measured height / Σ g · height of the mean curve, by survey, species and diameter class,
    where g is the basal area that a tree stands for. There is no fit if no height is missing or too few are measured.
    `present` are the species groups of the inventory.
    """
    names, species = classified(present, "reporting_group")
    surveys, clusters = len(inventory.surveys), cluster_count(inventory)

    def basis(ln_dbh: Floats) -> Floats:
        survey, curve, point = (axis.ravel() for axis in np.indices((surveys, len(names), len(ln_dbh))))
        shared = curve_basis("height", curve, len(names), np.exp(ln_dbh[point]))
        return np.hstack([shared, _SURVEY_SD * np.eye(surveys)[survey]])

    knot_basis = basis(KNOTS).reshape(surveys, len(names), len(KNOTS), -1)
    gaps = any(np.isnan(survey.measure("height_m")).any() for survey in all_surveys(inventory))
    if not gaps or measured_heights(inventory) < FEWEST_HEIGHTS:
        return HeightCurve(species, knot_basis, None)
    observed: list[DesignTotals] = []
    expected: list[DesignTotals] = []
    bins = len(_BINS) - 1
    for survey in inventory.surveys.values():
        known = np.isfinite(survey.measure("height_m"))
        plot, group = (survey.trees[column].to_numpy()[known] for column in ("plot", "group"))
        dbh_cm, height_m, stems = (survey.measure(column)[known] for column in ("dbh_cm", "height_m", "stems_per_ha"))
        cell = species[group] * bins + np.digitize(np.log(dbh_cm), _BINS[1:-1])
        for parts, heights in ((observed, height_m), (expected, mean_height_m(group, dbh_cm))):
            sums = PlotValues(plot, cell, stems * basal_area_m2(dbh_cm) * heights, len(names) * bins)
            parts.append(DesignTotals(survey.plots, sums, clusters))
    events, exposure = (np.concatenate([part.estimate for part in parts]) for parts in (observed, expected))
    event_scores, exposure_scores = (np.hstack([part.scores() for part in parts]) for parts in (observed, expected))
    design, prior = basis((_BINS[1:] + _BINS[:-1]) / 2), np.full(events.size, prior_level("height"))
    typical = events.sum() / measured_heights(inventory)
    return HeightCurve(
        species, knot_basis, fit_ratio(design, prior, (events, exposure), (event_scores, exposure_scores), typical)
    )
