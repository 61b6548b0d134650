"""The sampling error of estimates that rest on fewer clusters than the whole inventory, such as those of small domains.

All totals are drawn from one multivariate t distribution with ν degrees of freedom. An estimate with fewer degrees of
freedom gets its own t distribution through a further random factor on its error. A domain with one cluster has no
variance of its own, and borrows the variance between all plots.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from uncertainty.arrays import Flags, Floats, Indices
from uncertainty.forest.inventory.plot_sizes import sampling_fraction
from uncertainty.sampling.distributions import probability

_MANY_CLUSTERS = 100  # with more, the corrections would widen a 95 % interval by less than 2 %
_FEW_CLUSTERS = 20  # with fewer, the total of a domain is corrected too


def tail_factor(score: Floats, own: float, common: float) -> Floats:
    """Return the factor (draw,) that turns Student's t with `common` degrees of freedom into t with `own`.

        factor = √(own / (common · B)),   B ~ Beta(own / 2, (common − own) / 2)

    This is exact, because B times an independent χ² with `common` degrees of freedom is a χ² with `own`. `score` is a
    standard normal number for each draw. The factor is 1 unless `own` is the smaller.
    """
    if own >= common:
        return np.ones(score.shape)
    return np.asarray(np.sqrt(own / common / special.betaincinv(own / 2, (common - own) / 2, probability(-score))))


def ratio_correction(area_ha: Floats, stratum: Indices, stratum_size: Indices, factor: Floats) -> tuple[float, float]:
    """Return the factor on the standard error of a domain's mean per hectare, and its degrees of freedom.

    The linearised variance is a quadratic form yᵀ A y of the clusters' values per hectare. If these are independent
    and have one variance, then its expectation and Satterthwaite's rule give

        factor² = Σ variance factor · area² / tr A,   degrees of freedom = (tr A)² / tr A²

    For n equal clusters within a large stratum that gives n / (n − 1) and n − 1. The arguments are arrays over the
    domain's clusters: the domain's forest in each, its stratum, the clusters of that stratum, and its variance factor.
    """
    residuals = np.diag(area_ha) - np.outer(area_ha, area_ha) / area_ha.sum()
    centring = np.eye(len(area_ha)) - (stratum[:, None] == stratum) * (stratum_size > 1) / stratum_size
    form = residuals.T @ (centring * factor * stratum_size / np.maximum(stratum_size - 1, 1)) @ residuals
    if (trace := np.trace(form)) <= 0:
        return 1.0, np.inf
    return float(np.sqrt(factor @ area_ha**2 / trace)), max(1.0, round(trace**2 / np.square(form).sum(), 6))


class TailScores(NamedTuple):
    """The random numbers of the corrections in some draws."""

    common_freedom: float  # of the joint draws of all totals
    tail: Floats  # (draw,), standard normal
    borrowed: Floats  # (score, draw), Student's t

    def factor(self, freedom: float) -> Floats:
        """Return the `tail_factor` for so many degrees of freedom."""
        return tail_factor(self.tail, freedom, self.common_freedom)


@dataclass(frozen=True)
class DomainSample:
    """What the clusters of each domain allow to say of its error. All arrays begin with the domain."""

    clusters: Indices  # with forest in the domain
    borrows: Flags  # it has one cluster, or a few whose plots are all alike
    scale: Floats  # on the linearised standard error; 0 where the variance is borrowed
    freedom: Floats
    borrowed_sd: Floats  # (domain, part), per hectare; 0 where the domain has a variance of its own
    score_row: Indices  # among `TailScores.borrowed`

    @classmethod
    def of(cls, plots: pd.DataFrame, domain: Indices, domains: int, values: Floats, first_row: int) -> "DomainSample":
        """Describe the domains of these plots, whose `values` (part, plot) are per hectare of land.

        A domain without a variance of its own gets the standard deviation between all forest plots, and a score of its
        own from `first_row` on.
        """
        forest, left = plots["area_ha"] * plots["forest_share"], 1 - sampling_fraction(plots)
        frame = plots[["cluster", "stratum"]].assign(domain=domain, area=forest, factor=plots["variance_factor"] * left)
        sizes = frame.groupby("stratum")["cluster"].nunique()
        cells = frame[forest > 0].groupby(["domain", "cluster"])
        cell = cells[["stratum", "factor"]].first().assign(area=cells["area"].sum())
        owner = cell.index.get_level_values("domain").to_numpy()
        area, stratum, factor = (cell[name].to_numpy() for name in ("area", "stratum", "factor"))
        size, clusters = sizes.reindex(stratum).to_numpy(), np.bincount(owner, minlength=domains)
        scale, freedom, sd = np.ones(domains), np.full(domains, np.inf), np.zeros((domains, len(values)))
        of_forest = (values.sum(axis=0) / plots["forest_share"])[forest > 0].groupby(domain[forest > 0])
        alike = (of_forest.max() == of_forest.min()).reindex(range(domains), fill_value=False).to_numpy()
        borrows = (clusters == 1) | (alike & (clusters < _FEW_CLUSTERS) & (clusters > 0))
        for number in np.flatnonzero((clusters > 0) & (clusters <= _MANY_CLUSTERS)):
            own = owner == number
            if not borrows[number]:
                scale[number], freedom[number] = ratio_correction(area[own], stratum[own], size[own], factor[own])
            else:
                scale[number], sd[number] = 0.0, _plot_sd(plots, values) * np.sqrt(left[domain == number].max())
        return cls(clusters, borrows, scale, freedom, sd, first_row + np.cumsum(borrows) - 1)

    def errors_per_ha(self, errors: Floats, scores: TailScores, freedom: float) -> Floats:
        """Correct the linearised errors per hectare (domain, part, draw), in a sample with `freedom` in all."""
        own = np.minimum(self.freedom, freedom)
        factors = {value: scores.factor(value) for value in set(own.tolist())}
        errors = errors * (self.scale[:, None] * np.array([factors[value] for value in own.tolist()]))[:, None]
        for number in np.flatnonzero(self.borrows):
            errors[number] = self.borrowed_sd[number, :, None] * scores.borrowed[self.score_row[number]]
        return errors

    @property
    def is_small(self) -> Flags:
        """Whether the correction of each domain is large enough to be applied to its total too."""
        return self.clusters < _FEW_CLUSTERS


def _plot_sd(plots: pd.DataFrame, values: Floats) -> Floats:
    """Return the standard deviation (part,) of the values per hectare of forest, between all forest plots."""
    share = plots["forest_share"].to_numpy()
    wooded = share > 0
    if wooded.sum() < 2:
        return np.asarray(abs(values[:, wooded] / share[wooded]).sum(axis=1))  # nothing to borrow: a CV of 100 %
    weight = (plots["area_ha"].to_numpy() * share)[wooded]
    return np.sqrt([np.cov(row[wooded] / share[wooded], aweights=weight) for row in values])
