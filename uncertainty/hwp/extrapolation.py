"""Extrapolate the inflow to the years before and after the activity data (Rüter 2017, sections 5.2.3.1 and 5.2.4).

Each rule gives a factor (year, draw) on a base inflow, which is the mean of the nearest years with data.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from kernels.simd.linear import ordered_sum
from uncertainty.arrays import Floats
from uncertainty.hwp.arithmetic import divide_or_zero, ordered_mean


class GrowthPath(NamedTuple):
    """The `factor` (year, draw) on the base inflow. `undefined` (draw,) is 1 where no growth rate could be computed."""

    factor: Floats
    undefined: Floats


@dataclass(frozen=True)
class Extrapolation:
    """A rule that extends a series by some years. To extend it into the past, pass the series reversed."""

    years: int
    rule: Literal["growth", "observed-growth", "mean-difference", "least-squares"]
    base_years: int
    support_years: int = 1
    growth: float = 1.0  # the given factor from one year to the next
    by_product: bool = False

    def extend(self, pools: list[Floats], followers: list[Floats]) -> tuple[list[Floats], Floats]:
        """Return the added years of each series (year, draw), and the draws with an undefined growth rate.

        The `followers` come last in the result. They grow like the total of the `pools`, but are not part of it.
        """
        reach = max(self.base_years, self.support_years + 1)
        whole = self.path(ordered_sum(pool[-reach:] for pool in pools))
        paths = [self.path(pool) if self.by_product else whole for pool in pools] + [whole] * len(followers)
        series = [self._base(past) * path.factor for past, path in zip(pools + followers, paths, strict=True)]
        return series, np.max([path.undefined for path in paths], axis=0)

    def path(self, series: Floats) -> GrowthPath:
        """Return the factors (year, draw) on the base inflow for the years n = 1, 2, ... after a series (year, draw).

        Growth gives (1 + p)^n. The rate p is given, or observed over m support years as (last / first)^(1 / m) - 1
        (Rüter 2017, eq. 23). A linear trend gives max(0, 1 + n · b / base), where the slope b is the mean first
        difference (A-26) or the least-squares slope (eq. 24).
        """
        base, support = self._base(series), series[-self.support_years - 1 :]
        undefined = np.zeros_like(base)
        if self.rule == "growth":
            return GrowthPath(compound_growth(np.full_like(base, self.growth), self.years), undefined)
        if self.rule == "observed-growth":
            defined = (support[0] > 0) & (support[-1] > 0)
            change = np.where(defined, divide_or_zero(support[-1], support[0]), 1.0)
            growth = np.exp(np.log(change) / self.support_years)
            return GrowthPath(compound_growth(growth, self.years), undefined + (~defined & (base > 0)))
        if self.rule == "mean-difference":
            slope = (support[-1] - support[0]) / self.support_years
        else:
            offsets = np.arange(len(support)) - self.support_years / 2
            slope = ordered_sum(offsets[:, None] * support) / (offsets**2).sum()
        steps = np.arange(1, self.years + 1)[:, None]
        return GrowthPath(np.maximum(1 + steps * divide_or_zero(slope, base), 0.0), undefined)

    def _base(self, series: Floats) -> Floats:
        return ordered_mean(series[-self.base_years :])


def compound_growth(factor: Floats, years: int) -> Floats:
    """Return the powers factor^1 to factor^years of a factor (draw,), as (year, draw)."""
    powers = np.empty((years, len(factor)))
    for year in range(years):
        powers[year] = powers[year - 1] * factor if year else factor
    return powers
