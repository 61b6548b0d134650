"""The calibration of FABio's growth, mortality and harvest on the remeasured trees.

    calibrated rate = published rate · exp(level + slope · ln(diameter / 30 cm))

Level and slope have a part that all species share and a part for each species. Each part has a normal prior with the
mean 0 (coefficients/single_tree_priors.csv), so a species with few trees gets only the shared correction. The harvest
of the default rules gets a single factor here, and `harvest_pattern` fits it by species and diameter.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from kernels.simd.linear import ordered_sum
from kernels.single_tree.plot_arrays import SIZE_LIMITS_CM
from uncertainty.arrays import Floats, Indices
from uncertainty.coefficients import coefficient_rows
from uncertainty.forest.defaults import SINGLE_TREE_DEFAULTS
from uncertainty.forest.estimation.design import DesignTotals, PlotValues
from uncertainty.forest.estimation.smoothing import SmoothRatio, fit_ratio
from uncertainty.forest.inventory.records import Fate
from uncertainty.forest.single_tree.defaults import default_share_felled
from uncertainty.forest.single_tree.equations import rates
from uncertainty.forest.single_tree.remeasured_trees import RemeasuredTrees
from uncertainty.forest.species import basal_area_m2, group_column

RATES = ("basal_area_growth", "height_growth", "mortality", "harvest")  # the kernel's equations first
PIVOT_CM = 30.0  # the diameter at which a correction is its level
PATH = (1 / 3, 1.0, 5 / 3)  # three points of a tree's time alive; its growth until the middle of that time is 1
MIDPOINTS_CM = np.array([9.5, 15.0, 22.0, 31.0, 43.0, 60.0, 80.0])  # of the size classes


class Correction(NamedTuple):
    """The fit of one rate, and the ratio of observed to published rate by species and diameter class."""

    fit: SmoothRatio
    observed: Floats
    observed_se: Floats
    has_data: bool


class HarvestPattern(NamedTuple):
    """The fit of the default shares by species and size, and the yearly rates of removal (species, size class)."""

    fit: SmoothRatio
    basis: Floats  # (species, share, coefficient): the thinning share of each size class, then the target share
    observed: Floats
    observed_se: Floats
    fitted: Floats


def correction_basis(rate: str, species: int) -> Floats:
    """Return the basis (species, level or slope, coefficient) in which each prior is standard normal."""
    prior = coefficient_rows("single_tree_priors")[rate]
    shared = np.tile(np.diag([prior["level_sd"], prior["slope_sd"]]), (species, 1))
    own = np.kron(np.eye(species), np.diag([prior["species_level_sd"], prior["species_slope_sd"]]))
    basis = np.hstack([shared, own])
    return basis[:, basis.any(axis=0)].reshape(species, 2, -1)


def calibrate(
    periods: Sequence[RemeasuredTrees], sites: Sequence[Floats], species: Indices, clusters: int
) -> dict[str, Correction]:
    """Fit a correction of each of the `RATES` for these species groups, to all periods together.

    `sites` holds each period's site index by plot, and `clusters` is the number of clusters in the design.
    """
    flows = [_flows(trees, site) for trees, site in zip(periods, sites, strict=True)]
    return {rate: _correction(rate, periods, [of[rate] for of in flows], species, clusters) for rate in RATES}


def _flows(trees: RemeasuredTrees, site_index: Floats) -> dict[str, tuple[Floats, Floats]]:
    """Return each tree's observed and predicted amount over the period, for each rate.

    Basal-area growth is in cm². Height growth is weighted by basal area, and mortality and harvest by carbon.
    """
    area, height, hazard = rates(trees.group, trees.middle, site_index[trees.plot])
    size, grown = basal_area_m2(trees.start_dbh_cm), trees.alive * trees.years
    path = (trees.start_dbh_cm + (trees.middle.dbh - trees.start_dbh_cm) * part for part in PATH)
    felling = np.mean([-np.log1p(-default_share_felled(trees.group, dbh_cm)) for dbh_cm in path], axis=0)
    return {
        "basal_area_growth": (trees.area_gain_cm2, area * grown),
        "height_growth": (size * trees.height_gain_m, size * height * grown),
        "mortality": (trees.carbon * (trees.fate == Fate.DIED), trees.carbon * hazard * trees.years),
        "harvest": (
            trees.carbon * (trees.fate == Fate.REMOVED),
            trees.carbon * felling * trees.years / SINGLE_TREE_DEFAULTS.value("turn_years"),
        ),
    }


def _correction(
    rate: str,
    periods: Sequence[RemeasuredTrees],
    flows: Sequence[tuple[Floats, Floats]],
    species: Indices,
    clusters: int,
) -> Correction:
    """Fit one rate to the design totals of its observed and predicted amounts, by species and diameter class."""

    def totals(values: Sequence[Floats]) -> list[DesignTotals]:
        return [_by_cell(trees, each, species, clusters) for trees, each in zip(periods, values, strict=True)]

    sides = [totals([pair[side] for pair in flows]) for side in (0, 1)]
    events, exposure = (ordered_sum(part.estimate for part in side) for side in sides)
    event_scores, exposure_scores = (ordered_sum(part.scores() for part in side) for side in sides)
    exposed = np.where(exposure > 0, exposure, np.nan)
    sizes = totals([pair[1] * np.log(trees.middle.dbh / PIVOT_CM) for trees, pair in zip(periods, flows, strict=True)])
    position = ordered_sum(part.estimate for part in sizes) / exposed
    position = np.where(exposure > 0, position, np.tile(np.log(MIDPOINTS_CM / PIVOT_CM), len(species)))
    level, slope = np.repeat(correction_basis(rate, len(species)), len(MIDPOINTS_CM), axis=0).swapaxes(0, 1)
    basis, is_loss = level + position[:, None] * slope, rate in ("mortality", "harvest")
    if has_data := bool(exposure.any() and (is_loss or events.sum() > 0)):
        one_tree = np.concatenate([trees.weight * trees.carbon for trees in periods])
        typical = one_tree.mean() if is_loss else events.sum() / sum(trees.alive.sum() for trees in periods)
        fit = fit_ratio(basis, np.ones(len(basis)), (events, exposure), (event_scores, exposure_scores), typical)
    else:
        count = basis.shape[1]
        fit = SmoothRatio(np.ones(len(basis)), np.zeros(count), np.zeros((clusters, count)), np.eye(count))
    error = np.sqrt(np.square(event_scores - exposure_scores * events / exposed).sum(axis=0)) / exposed
    return Correction(fit, events / exposed, error, has_data)


def _by_cell(trees: RemeasuredTrees, values: Floats, species: Indices, clusters: int) -> DesignTotals:
    cell = np.searchsorted(species, trees.group) * len(MIDPOINTS_CM) + np.digitize(trees.middle.dbh, SIZE_LIMITS_CM)
    per_ha = PlotValues(trees.plot, cell, values * trees.stems_per_ha, len(species) * len(MIDPOINTS_CM))
    return DesignTotals(trees.period.end.plots, per_ha, clusters)


def calibration_table(
    corrections: dict[str, Correction], species: Indices, pattern: HarvestPattern | None
) -> xr.Dataset:
    """Return the observed and the fitted ratios to the published rates, and any rates of removal, for the report."""
    names = {"basal_area_growth": "growth", "height_growth": "height", "mortality": "mortality"}
    parts, shape = [corrections[rate] for rate in names], (-1, len(species), len(MIDPOINTS_CM))
    columns = {
        "observed": [part.observed for part in parts],
        "observed_se": [part.observed_se for part in parts],
        "fitted": [part.fit.ratio for part in parts],
    }
    units = {quantity: f"times FABio's {rate.replace('_', ' ')}" for rate, quantity in names.items()}
    if pattern:
        columns = {name: [*values, getattr(pattern, name).ravel()] for name, values in columns.items()}
        units["removal"] = "share of carbon a year"
    coords = {"quantity": list(units), "species_group": list(group_column("group")[species])}
    arrays = {name: ((*coords, "dbh_cm"), np.reshape(values, shape)) for name, values in columns.items()}
    return xr.Dataset(arrays, {**coords, "dbh_cm": MIDPOINTS_CM, "unit": ("quantity", list(units.values()))})
