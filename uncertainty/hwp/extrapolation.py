"""The inflow before and after the statistics (Rüter 2017, sections 5.2.3.1 and 5.2.4).

Each rule gives a path (year, draw): the inflow over its base, the mean of the nearest years of the statistics.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from kernels.simd.linear import ordered_sum
from uncertainty.arrays import Floats
from uncertainty.hwp.arithmetic import averaged, quotient


class GrowthPath(NamedTuple):
    """The `factor` (year, draw) on a base, and 1 in the draws in which a growth rate was `undefined`."""

    factor: Floats
    undefined: Floats


@dataclass(frozen=True)
class Extrapolation:
    """A rule that continues a series by some years. To go back in time, hand it the series reversed."""

    years: int
    rule: Literal["growth", "observed-growth", "mean-difference", "least-squares"]
    base_years: int
    support_years: int = 1
    growth: float = 1.0  # the given factor from one year to the next
    by_product: bool = False

    def continued(self, pools: list[Floats], followers: list[Floats]) -> tuple[list[Floats], Floats]:
        """The further years of each series (year, draw), and the draws with an undefined growth rate.

        The `followers` come last; they take the path of the pools' total without being part of it.
        """
        reach = max(self.base_years, self.support_years + 1)
        whole = self.path(ordered_sum(pool[-reach:] for pool in pools))
        paths = [self.path(pool) if self.by_product else whole for pool in pools] + [whole] * len(followers)
        series = [self._base(past) * path.factor for past, path in zip(pools + followers, paths, strict=True)]
        return series, np.max([path.undefined for path in paths], axis=0)

    def path(self, series: Floats) -> GrowthPath:
        """base (1 + p)^n with a given or observed p (eq. 23), or max(0, base + b n) (A-26 or eq. 24)."""
        base, support = self._base(series), series[-self.support_years - 1 :]
        undefined = np.zeros_like(base)
        if self.rule == "growth":
            return GrowthPath(compounded(np.full_like(base, self.growth), self.years), undefined)
        if self.rule == "observed-growth":
            defined = (support[0] > 0) & (support[-1] > 0)
            change = np.where(defined, quotient(support[-1], support[0]), 1.0)
            growth = np.exp(np.log(change) / self.support_years)
            return GrowthPath(compounded(growth, self.years), undefined + (~defined & (base > 0)))
        if self.rule == "mean-difference":
            slope = (support[-1] - support[0]) / self.support_years
        else:
            offsets = np.arange(len(support)) - self.support_years / 2
            slope = ordered_sum(offsets[:, None] * support) / (offsets**2).sum()
        steps = np.arange(1, self.years + 1)[:, None]
        return GrowthPath(np.maximum(1 + steps * quotient(slope, base), 0.0), undefined)

    def _base(self, series: Floats) -> Floats:
        return averaged(series[-self.base_years :])


def compounded(factor: Floats, years: int) -> Floats:
    """factor^1 to factor^years, as (year, draw)."""
    powers = np.empty((years, len(factor)))
    for year in range(years):
        powers[year] = powers[year - 1] * factor if year else factor
    return powers
