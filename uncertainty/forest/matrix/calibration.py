"""Yearly rates of growth, removal and mortality by species group and diameter class, from the repeated plots.

Each rate is a flow of carbon over the carbon that was exposed to it, both estimated under the design. A tree is
exposed in every class that it passes through, for the time that it spends there, so intervals may differ by plot.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from kernels.simd.linear import ordered_sum
from uncertainty.arrays import Floats, Indices
from uncertainty.errors import InputError
from uncertainty.forest.diameter_classes import DiameterClasses
from uncertainty.forest.estimation.design import DesignTotals, PlotValues
from uncertainty.forest.estimation.smoothing import SmoothRatio, curve_basis, fit_ratio, prior_level
from uncertainty.forest.inventory.records import Fate, Period

RATES = ("growth", "removal", "mortality")
_MOMENTS = (np.arange(4)[:, None] + 0.5) / 4  # at which a tree's path is looked at, as shares of its time


class TreeHistories(NamedTuple):
    """The trees of a period whose fate is known. The `end_` values are those of survivors only."""

    period: Period
    plot: Indices
    group: Indices
    fate: Indices
    stems_per_ha: Floats
    years: Floats
    dbh_cm: Floats
    carbon: Floats
    end_dbh_cm: Floats
    end_carbon: Floats

    @classmethod
    def of(cls, period: Period, carbon: tuple[Floats, Floats], classes: DiameterClasses) -> "TreeHistories":
        """`carbon` is that of each tree at the start and at the end."""
        known, trees = period.fate != Fate.UNKNOWN, period.start.trees
        plot, successor = trees["plot"].to_numpy()[known], period.successor[known]
        later = [np.append(values, np.nan)[successor] for values in (period.end.measure("dbh_cm"), carbon[1])]
        earlier = [values[known] for values in (period.start.measure("dbh_cm"), carbon[0])]
        stems = period.start.measure("stems_per_ha")[known]
        group = classes.group_of[trees["group"].to_numpy()[known]]
        return cls(period, plot, group, period.fate[known], stems, period.years[plot], *earlier, *later)

    @property
    def weight(self) -> Floats:
        """The stems that each tree stands for."""
        return self.stems_per_ha * self.period.end.plots["area_ha"].to_numpy()[self.plot]


class CarbonFlow(NamedTuple):
    """Carbon per hectare that was gained, lost or exposed in a period, in pieces that each lie in one cell."""

    plots: pd.DataFrame
    pieces: PlotValues

    def totals(self, clusters: int) -> DesignTotals:
        """By cell."""
        return DesignTotals(self.plots, self.pieces, clusters)


@dataclass(frozen=True)
class FittedRate:
    """One rate by cell: the fit, its design matrix, and the unsmoothed values beside it."""

    fit: SmoothRatio
    basis: Floats
    observed: Floats
    observed_se: Floats
    flows: Sequence[tuple[CarbonFlow, CarbonFlow]]  # each period's events and exposure
    typical_event: float


@dataclass(frozen=True)
class MatrixCalibration:
    """The `RATES`, and the survivors' mean growth."""

    rates: dict[str, FittedRate]
    dbh_growth_cm: float  # a year
    stock_over_growth: float  # the survivors' carbon over what they gain in a period

    def table(self, classes: DiameterClasses) -> xr.Dataset:
        """Observed beside fitted, for the report."""
        dims, shape, rates = ("quantity", "species_group", "dbh_cm"), (len(RATES), *classes.shape), self.rates.values()
        columns = {
            "observed": [rate.observed for rate in rates],
            "observed_se": [rate.observed_se for rate in rates],
            "fitted": [rate.fit.ratio for rate in rates],
        }
        coords = {"quantity": list(RATES), "species_group": list(classes.groups), "dbh_cm": classes.midpoints_cm}
        units = ("quantity", ["share of carbon a year"] * len(RATES))
        return xr.Dataset(
            {name: (dims, np.reshape(v, shape)) for name, v in columns.items()}, {**coords, "unit": units}
        )


def calibrate(periods: Sequence[TreeHistories], classes: DiameterClasses, clusters: int) -> MatrixCalibration:
    """Fit the rates to all periods together."""
    fate, years, carbon, end_carbon, dbh_cm, end_dbh_cm, weight = (
        np.concatenate([getattr(trees, name) for trees in periods])
        for name in ("fate", "years", "carbon", "end_carbon", "dbh_cm", "end_dbh_cm", "weight")
    )
    alive, amount = fate == Fate.SURVIVED, weight * carbon
    gain = weight[alive] @ (end_carbon - carbon)[alive]
    if gain <= 0:
        raise InputError(
            "No growth can be calibrated: the trees that were measured twice gained nothing, or there are none. See "
            "that a tree keeps its number between surveys, or give probabilities with projection.transitions."
        )
    dbh_growth = max(0.0, amount[alive] @ (end_dbh_cm - dbh_cm)[alive] / (amount[alive] @ years[alive]))
    hazard = -np.log(amount[alive].sum() / amount.sum()) / np.average(years, weights=amount)
    group, midpoint = classes.cells()

    def fitted(name: str, flows: Sequence[tuple[CarbonFlow, CarbonFlow]], prior: Floats, typical: float) -> FittedRate:
        (events, exposure), scores = summed(flows, clusters)
        basis = curve_basis(name, group, len(classes.groups), midpoint)
        fit = fit_ratio(basis, prior_level(name) * prior, (events, exposure), scores, typical)
        exposed = np.where(exposure > 0, exposure, np.nan)
        error = np.sqrt(np.square(scores[0] - scores[1] * events / exposed).sum(axis=0)) / exposed
        return FittedRate(fit, basis, events / exposed, error, flows, typical)

    flows = [_growth_flows(trees, classes) for trees in periods]
    rates = {"growth": fitted("growth", flows, 1 / midpoint, gain / alive.sum())}
    losses = [_loss_flows(trees, rates["growth"].fit.ratio, dbh_growth, hazard, classes) for trees in periods]
    for side, name in enumerate(RATES[1:]):
        rates[name] = fitted(name, [(loss[side], loss[2]) for loss in losses], np.ones(len(group)), amount.mean())
    return MatrixCalibration(rates, dbh_growth, amount[alive].sum() / gain)


def summed(
    flows: Sequence[tuple[CarbonFlow, CarbonFlow]], clusters: int
) -> tuple[tuple[Floats, Floats], tuple[Floats, Floats]]:
    """The events and the exposure of all periods together, and the scores of both."""
    totals = [[flow.totals(clusters) for flow in side] for side in zip(*flows, strict=True)]
    events, exposure = (ordered_sum(each.estimate for each in side) for side in totals)
    event_scores, exposure_scores = (ordered_sum(each.scores() for each in side) for side in totals)
    return (events, exposure), (event_scores, exposure_scores)


def _growth_flows(trees: TreeHistories, classes: DiameterClasses) -> tuple[CarbonFlow, CarbonFlow]:
    """The survivors' gain and exposure."""
    alive = trees.fate == Fate.SURVIVED
    dbh_cm, carbon = (
        np.where(alive, end, start) * _MOMENTS + start * (1 - _MOMENTS)
        for start, end in ((trees.dbh_cm, trees.end_dbh_cm), (trees.carbon, trees.end_carbon))
    )
    gain = np.where(alive, trees.end_carbon - trees.carbon, 0.0)
    return (
        _by_cell(trees, dbh_cm, gain / len(_MOMENTS), classes),
        _by_cell(trees, dbh_cm, alive * carbon * trees.years / len(_MOMENTS), classes),
    )


def _loss_flows(
    trees: TreeHistories, growth: Floats, dbh_growth_cm: float, hazard: float, classes: DiameterClasses
) -> tuple[CarbonFlow, CarbonFlow, CarbonFlow]:
    """Carbon removed, carbon that died, and all exposure.

    A lost tree grows like the survivors until it goes, which under a constant hazard h is on average after the
    share 1 / (hT) − 1 / (exp(hT) − 1) of the interval T, a little under half.
    """
    alive, risk = trees.fate == Fate.SURVIVED, np.maximum(hazard * trees.years, 1e-4)
    lived = trees.years * np.where(alive, 1.0, 1 / risk - 1 / np.expm1(risk))
    last_dbh_cm = np.where(alive, trees.end_dbh_cm, trees.dbh_cm + dbh_growth_cm * lived)
    relative_growth = growth[classes.cell(trees.group, (trees.dbh_cm + last_dbh_cm) / 2)]
    last_carbon = np.where(alive, trees.end_carbon, trees.carbon * (1 + relative_growth * lived))
    dbh_cm = last_dbh_cm * _MOMENTS + trees.dbh_cm * (1 - _MOMENTS)
    exposure = (last_carbon * _MOMENTS + trees.carbon * (1 - _MOMENTS)) * lived / len(_MOMENTS)
    removed, died = (
        _by_cell(trees, last_dbh_cm[None], last_carbon * (trees.fate == fate), classes)
        for fate in (Fate.REMOVED, Fate.DIED)
    )
    return removed, died, _by_cell(trees, dbh_cm, exposure, classes)


def _by_cell(trees: TreeHistories, dbh_cm: Floats, values: Floats, classes: DiameterClasses) -> CarbonFlow:
    """`values` by the cell that each tree is in at each moment; `dbh_cm` is (moment, tree)."""
    plots = trees.period.end.plots
    plot = np.tile(trees.plot, len(dbh_cm))
    per_ha = np.broadcast_to(values * trees.stems_per_ha, dbh_cm.shape).ravel()
    cell = classes.cell(trees.group, dbh_cm).ravel()
    return CarbonFlow(plots, PlotValues(plot, cell, per_ha, classes.size))
