"""The stored comparison, pair by pair."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import xarray as xr

from uncertainty.arrays import Numbers
from uncertainty.core.cells import SCENARIO, YEAR
from uncertainty.reports.estimates import IntervalEstimate, labels_of
from uncertainty.reports.outline import ReportData

FEWEST_OVERTAKING = 30  # draws


class ScenarioPair(NamedTuple):
    """One scenario against another, in the last year. What an output without years lacks is NaN."""

    output: str
    scenario: Any
    other_scenario: Any
    probability_better: float
    probability_tie: float
    probability_from_start: float = math.nan
    probability_overtaking: float = math.nan
    probability_never: float = math.nan
    overtaking_year_lower: float = math.nan
    overtaking_year_q50: float = math.nan
    overtaking_year_upper: float = math.nan


@dataclass(frozen=True)
class ScenarioRanking:
    """The scenarios by one output."""

    name: str
    store: ReportData

    @property
    def _group(self) -> xr.Dataset:
        return self.store.dataset("comparison")

    @property
    def title(self) -> str:
        """The output's name in words, at the start of a sentence."""
        return self.store.style(self.name).title

    @property
    def words(self) -> str:
        """The same within a sentence."""
        return self.name if self.title == self.name else f"the {self.title.lower()}"

    @property
    def better(self) -> str:
        """Either "higher" or "lower"."""
        return self._group.attrs["better"][self.name]

    @property
    def terms(self) -> list[str]:
        """The outputs that add up to this one."""
        return self._group.attrs["terms"][self.name]

    @property
    def is_term(self) -> bool:
        """Whether it is part of another ranked output."""
        return any(self.name in terms for terms in self._group.attrs["terms"].values())

    @cached_property
    def scenarios(self) -> list[Any]:
        """In the study's order."""
        return labels_of(self._group, SCENARIO)

    @cached_property
    def years(self) -> list[Any]:
        """Empty for an output without years."""
        return labels_of(self._group, YEAR) if f"{self.name}_overtaking_year" in self._group else []

    @property
    def when(self) -> str:
        """Like " in 2050"."""
        return f" in {self.years[-1]}" if self.years else ""

    @cached_property
    def pairs(self) -> dict[tuple[int, int], ScenarioPair]:
        """By the numbers of the scenario and of the other."""
        better, pairs = self.in_last_year("probability_better"), {}
        for one, other in itertools.permutations(range(len(self.scenarios)), 2):
            at = (one, other)
            numbers = [better[at], round(1 - better[at] - better[other, one], 12) + 0.0]
            if self.years:
                numbers += [self.values("probability_from_start")[at], self.values("probability_overtaking")[at].sum()]
                numbers += [self.values("probability_never")[at], *self.values("overtaking_year")[at]]
            pairs[at] = ScenarioPair(self.name, self.scenarios[one], self.scenarios[other], *map(float, numbers))
        return pairs

    def has_year(self, pair: ScenarioPair) -> bool:
        """Whether enough draws overtake to say when."""
        return pair.probability_overtaking * self.store.attrs["draws"] > FEWEST_OVERTAKING - 0.5

    def values(self, measure: str) -> Numbers:
        """`NAME_MEASURE` of the group `comparison`."""
        return self._group.variables[f"{self.name}_{measure}"].values

    def in_last_year(self, measure: str) -> Numbers:
        """A yearly measure in the last year."""
        return self.values(measure)[..., -1] if self.years else self.values(measure)

    def difference(self, scenario: int, term: str | None = None) -> IntervalEstimate:
        """The output or one of its terms, less that of the first scenario, in the last year."""
        where = {SCENARIO: self.scenarios[scenario]} | ({YEAR: self.years[-1]} if self.years else {})
        return IntervalEstimate.of(self.store.dataset("differences")[term or self.name], where)


def rankings(store: ReportData) -> list[ScenarioRanking]:
    """One for each output that ranks the scenarios."""
    names = store.dataset("comparison").attrs["outputs"] if "comparison" in store.groups else []
    return [ScenarioRanking(name, store) for name in names]
