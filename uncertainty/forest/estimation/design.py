"""Totals and their covariance under stratified cluster sampling.

A cluster's score is its share of an estimate's error. Any smooth function of totals has the same function's
derivative applied to the scores, and the covariance of any two estimates is the sum over clusters of the products
of their scores. So the same plots in two surveys, or in a stock and a rate, are correlated as they should be.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from uncertainty.arrays import Floats, Indices
from uncertainty.forest.inventory.plot_sizes import sampling_fraction
from uncertainty.forest.inventory.records import Inventory, Survey

_CLUSTERS_AT_ONCE = 4096
_CELLS_PER_VALUE = 4


class PlotValues(NamedTuple):
    """A sparse table (plot, column) of values per hectare. Values with the same plot and column add up."""

    plot: Indices
    column: Indices
    values: Floats
    columns: int


class DesignTotals:
    """The design-based total of each column y of `per_ha`, and the clusters' scores for its sampling error.

        total = Σ area · y over all plots
        score of a cluster = √(variance_factor · n / (n − 1)) · Σ area · (y − mean of the stratum) over its plots

    n is the number of clusters in the stratum, and area is in ha. The variance of a total is the sum of its squared
    scores. The land area of a stratum counts as known. If the forest area is known instead, the mean is taken over the
    forest and is multiplied by each plot's forest share. A stratum with one cluster is compared with the mean of the
    other strata.
    """

    def __init__(self, plots: pd.DataFrame, per_ha: PlotValues, clusters: int) -> None:
        area, cluster, factor = (plots[column].to_numpy() for column in ("area_ha", "cluster", "variance_factor"))
        stratum, (plot, column, values, columns) = plots["stratum"].to_numpy(dtype=np.int64), per_ha
        strata = int(stratum.max()) + 1
        sizes = np.bincount(pd.unique(stratum * clusters + cluster) // clusters)
        sums = np.bincount((stratum * columns)[plot] + column, area[plot] * values, strata * columns)
        self.estimate: Floats = sums.reshape(strata, columns).sum(axis=0, dtype=np.float64)
        known = plots["known_share"].to_numpy() if "known_share" in plots else 1.0
        sums, extent, alone = (
            sums.reshape(strata, columns),
            np.bincount(stratum, area * known)[:, None],
            sizes[:, None] == 1,
        )
        extent = np.where(alone, extent.sum() - extent, extent)
        self._means = np.where(alone, self.estimate - sums, sums) / np.where(extent > 0, extent, np.inf)
        weight = area * np.sqrt((sizes / np.maximum(sizes - 1, 1))[stratum] * factor)
        self._sums = _summed(weight[plot] * values, (cluster.astype(np.int64), plot, column), (clusters, columns))
        self._areas = sparse.csr_array((weight * known, (cluster, stratum)), shape=(clusters, strata))

    def scores(self, clusters: slice | None = None) -> Floats:
        """Return the scores (cluster, column) of these clusters, or of all clusters."""
        sums, areas = (part[clusters] if clusters else part for part in (self._sums, self._areas))
        scores = areas @ -self._means
        scores += sums if isinstance(sums, np.ndarray) else sums.toarray()
        return scores


def _summed(
    values: Floats, places: tuple[Indices, Indices, Indices], shape: tuple[int, int]
) -> Floats | sparse.csr_array:
    """Sum the values by (cluster, column). `places` are each plot's cluster, and each value's plot and column.

    A sparse table must sort the values, so it is used only where a full one would be far larger than they are.
    """
    (cluster, plot, column), size = places, shape[0] * shape[1]
    if size > _CELLS_PER_VALUE * len(values):
        return sparse.csr_array((values, (cluster[plot], column)), shape=shape)
    return np.bincount((cluster * shape[1])[plot] + column, values, size).reshape(shape)


def with_finite_population(plots: pd.DataFrame) -> pd.DataFrame:
    """Return the plots with the finite-population correction, 1 − sampling fraction, in their variance factor.

    It applies to what the plots measure completely: the stock and its change. It does not apply to a fitted curve or to
    the rates of a projection, which are also used for other trees and years.
    """
    if "size_ha" not in plots:
        return plots
    return plots.assign(variance_factor=plots["variance_factor"] * (1 - sampling_fraction(plots)))


def cluster_count(inventory: Inventory) -> int:
    """Return the number of clusters over all surveys, which is the highest cluster number plus one."""
    return 1 + max(int(survey.plots["cluster"].max()) for survey in all_surveys(inventory))


def all_surveys(inventory: Inventory) -> list[Survey]:
    """Return the surveys, followed by the start and the end of each period."""
    return [*inventory.surveys.values(), *(end for period in inventory.periods for end in (period.start, period.end))]


def degrees_of_freedom(plots: pd.DataFrame) -> int:
    """Return the degrees of freedom of the sampling error, by Satterthwaite's approximation.

        df = (Σ v)² / Σ (v² / (n − 1)),   v = area² / n

    The sums run over the strata that hold forest, each with n clusters and the same variance between clusters. The
    result is at least 1, and otherwise at most the number of clusters minus the number of strata. A column
    `degrees_of_freedom` of the plots replaces the formula.
    """
    if "degrees_of_freedom" in plots:
        return int(plots["degrees_of_freedom"].min())
    stratum, cluster = (plots[column].to_numpy(dtype=np.int64) for column in ("stratum", "cluster"))
    wooded, width = np.bincount(stratum, plots["forest_share"].to_numpy() > 0) > 0, cluster.max() + 1
    clusters = np.bincount(pd.unique(stratum * width + cluster) // width)[wooded]
    variance = np.bincount(stratum, plots["area_ha"].to_numpy())[wooded] ** 2 / clusters
    effective = variance.sum() ** 2 / (variance**2 / np.maximum(clusters - 1, 1)).sum()
    return int(max(1, min((clusters - 1).sum(), round(effective))))


def joint_covariance(parts: Sequence[DesignTotals], clusters: int) -> Floats:
    """Return the covariance Sᵀ S (total, total) of the totals of all parts, where S are the scores (cluster, total)."""
    estimate = np.concatenate([part.estimate for part in parts])
    covariance = np.zeros((estimate.size, estimate.size))
    for first in range(0, clusters, _CLUSTERS_AT_ONCE):
        rows = slice(first, min(first + _CLUSTERS_AT_ONCE, clusters)) if clusters > _CLUSTERS_AT_ONCE else None
        scores = np.hstack([part.scores(rows) for part in parts])
        covariance += scores.T @ scores
    varies = np.diag(covariance) > (1e-12 * estimate) ** 2  # a column that is the same on all plots leaves rounding
    return covariance * np.outer(varies, varies)
