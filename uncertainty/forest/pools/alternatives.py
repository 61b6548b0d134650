"""Rival models of one pool, of which each draw follows one."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from uncertainty.arrays import Flags
from uncertainty.forest.pools.linear_pools import PoolTrajectory
from uncertainty.sampling.distributions import Choice
from uncertainty.sampling.parameter import Parameter, Values

Outcome: TypeAlias = tuple[PoolTrajectory, Flags]
"""A pool's course, and the draws in which its limit was applied."""


@dataclass(frozen=True)
class Alternatives:
    """`name` is that of the parameter that picks, and of its source."""

    name: str
    weights: dict[str, float]

    @property
    def parameters(self) -> list[Parameter]:
        """The choice, if there is one."""
        if len(self.weights) == 1:
            return []
        choice, numbers = (
            Choice(tuple(self.weights.values())),
            ", ".join(f"{n}: {m}" for n, m in enumerate(self.weights)),
        )
        shared_by = "the whole pool, in all years and scenarios"
        return [Parameter(self.name, self.name, choice, "1", shared_by, "user", numbers, domain=choice.support)]

    def in_words(self, titles: dict[str, str]) -> str:
        """For the methods paragraph."""
        if len(self.weights) == 1:
            return titles[next(iter(self.weights))]
        weighted = (f"{titles[model]} (weight {weight:.2g})" for model, weight in self.weights.items())
        return f"in each draw one of {', '.join(weighted)}"

    def run(self, values: Values, run_model: Callable[[str], Outcome]) -> Outcome:
        """Each draw's outcome under the model that it picked."""
        models = list(self.weights)
        if len(models) == 1:
            return run_model(models[0])
        picks = np.rint(values[self.name]).astype(np.int64)
        first, *others = np.unique(picks)
        course, limited = run_model(models[first])
        for number in others:
            (own, own_limited), picked = run_model(models[number]), picks == number
            course = PoolTrajectory(*(np.where(picked, new, old) for new, old in zip(own, course, strict=True)))
            limited = np.where(picked, own_limited, limited)
        return course, limited
