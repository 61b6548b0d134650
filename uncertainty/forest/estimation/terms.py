"""The terms that a stock or a change is the sum of: each is estimated from one set of plots."""

from typing import NamedTuple

import numpy as np

from kernels.simd.linear import ordered_sum
from uncertainty.arrays import Floats
from uncertainty.forest.estimation.small_samples import DomainSample, TailScores
from uncertainty.forest.estimation.totals import DrawnTotals, TotalsSlice


class SurveyTotal(NamedTuple):
    """The totals (domain, taxon) of one quantity in one survey, and the forest area of the domains."""

    parts: tuple[TotalsSlice, ...]  # above and below ground, or the one other quantity
    area: TotalsSlice

    def draw(self, totals: DrawnTotals, per_ha: bool) -> Floats:
        """Return the totals or the values per hectare, summed over the taxa: (domain, part, draw)."""
        parts = [totals.per_ha(part, self.area) if per_ha else totals.total(part) for part in self.parts]
        return np.stack([ordered_sum(part.swapaxes(0, 1)) for part in parts], axis=1)


class Term(NamedTuple):
    """The stock of a survey, or the difference between two visits of the same plots."""

    ends: tuple[SurveyTotal, ...]  # one for a stock; the start and the end for a difference
    freedom: float = np.inf  # the degrees of freedom of its plots, if the joint draws may have more
    sample: DomainSample | None = None  # where the plots are divided into domains
    fixed_area: TotalsSlice | None = None  # of the whole forest, if totals are values per hectare times this estimate

    def draw(self, totals: DrawnTotals, scores: TailScores, per_ha: bool) -> Floats:
        """Return the values (domain, part, draw), with sampling errors that have their own degrees of freedom.

        The error of a domain's total is δY = R δX + X δR, with X its area and R its value per hectare. Only δR rests on
        the domain's own clusters, so only that part is corrected.
        """
        if self.sample is None and self.freedom >= scores.common_freedom:
            return self._values(totals, per_ha)
        exact, factor = totals.without_sampling_error(), scores.factor(self.freedom)
        values = self._values(exact, per_ha)
        errors = self._values(totals, per_ha) - values
        if self.sample is None:
            return values + factor * errors
        if per_ha:
            return values + self.sample.errors_per_ha(errors, scores, self.freedom)
        of_ratio = self._values(totals, per_ha=True) - self._values(exact, per_ha=True)
        further = self.sample.errors_per_ha(of_ratio, scores, self.freedom) - factor * of_ratio
        area_ha = self.ends[-1].area.of(totals.estimate)[:, 0] * self.sample.is_small
        return values + factor * errors + area_ha[:, None, None] * further

    def _values(self, totals: DrawnTotals, per_ha: bool) -> Floats:
        if self.fixed_area is None or per_ha:
            ends = [end.draw(totals, per_ha) for end in self.ends]
        else:
            area_ha = self.fixed_area.of(totals.estimate)[0]
            ends = [end._replace(area=self.fixed_area).draw(totals, per_ha=True) * area_ha for end in self.ends]
        return ends[1] - ends[0] if len(ends) > 1 else ends[0]
