"""A weighted choice between alternative models. Each draw picks one alternative and keeps it throughout."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from uncertainty.arrays import Floats, Indices
from uncertainty.sampling.distributions import Choice
from uncertainty.sampling.overrides import overridden
from uncertainty.sampling.parameter import Parameter, Values
from uncertainty.study.schema import Study


@dataclass(frozen=True)
class WeightedChoice:
    """Named alternatives with their weights. The value of the parameter is the number of an alternative, from 0.

    The central run takes the alternative with the largest weight, or the first one if weights are equal.
    """

    name: str  # of the parameter
    source: str
    weights: Mapping[str, float]  # by alternative; they need not sum to 1
    shared_by: str = "the whole study"

    @property
    def parameter(self) -> Parameter:
        """The parameter that picks an alternative in each draw."""
        choice = Choice(tuple(map(float, self.weights.values())))
        order = ", ".join(f"{number} is {name}" for number, name in enumerate(self.weights))
        return Parameter(self.name, self.source, choice, "1", self.shared_by, "user", order, domain=choice.support)

    @property
    def parameters(self) -> list[Parameter]:
        """The parameter in a list, or an empty list if there is nothing to choose from."""
        return [self.parameter] if len(self.weights) > 1 else []

    def probabilities(self, study: Study) -> Floats:
        """Return the probability of each alternative, after any change under `[parameters]`. They sum to 1."""
        requested = overridden(self.parameter, study).distribution
        weights = (
            requested.weights if isinstance(requested, Choice) else np.arange(len(self.weights)) == requested.point[0]
        )
        return np.array(weights) / sum(weights)

    def in_words(self, titles: Mapping[str, str]) -> str:
        """Name the alternatives for the methods paragraph, given a title for each."""
        if len(self.weights) == 1:
            return titles[next(iter(self.weights))]
        weighted = (f"{titles[name]} (weight {weight:.2g})" for name, weight in self.weights.items())
        return f"in each draw one of {', '.join(weighted)}"

    def picked(self, values: Values) -> Iterator[tuple[int, Indices]]:
        """Yield the number of each alternative that some draws picked, with the positions of these draws."""
        picks = np.rint(values[self.name]).astype(np.int64)
        for number in np.unique(picks).tolist():
            yield number, np.flatnonzero(picks == number)

    def select(self, values: Values, compute: Callable[[int], dict[str, Floats]]) -> dict[str, Floats]:
        """Give each draw the results of the alternative that it picked.

        `compute` takes the number of an alternative and returns arrays (..., draw) for all draws.
        """
        if len(self.weights) < 2:
            return compute(0)
        results: dict[str, Floats] = {}
        for number, draws in self.picked(values):
            for name, array in compute(number).items():
                if name in results:
                    results[name][..., draws] = array[..., draws]
                else:
                    results[name] = array.copy()
        return results
