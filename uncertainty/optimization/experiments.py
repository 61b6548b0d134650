"""The experiments of `optimize`. All their arrays have the carbon price as the first axis."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from uncertainty.arrays import Floats
from uncertainty.core.model import Output
from uncertainty.errors import RunError
from uncertainty.optimization.names import INFORMATION, OBJECTIVE, PRICE
from uncertainty.optimization.problem import EconomicTerms, OptimizationProblem
from uncertainty.sampling.sampler import Sampler
from uncertainty.store.layout import Variable

_VALUES_PER_CHUNK = 2**16  # where a block holds one draw


@dataclass(frozen=True)
class GridRuns:
    """The central optima. Each pair of an interest rate and a level of timber prices takes the place of a draw."""

    programme: OptimizationProblem
    sampler: Sampler
    prices: Sequence[float]
    rates: Sequence[float]
    levels: Sequence[float]
    name: str = "optimum_runs"
    runs_per_draw: int = 1

    @property
    def terms(self) -> list[EconomicTerms]:
        """The levels vary fastest."""
        return list(itertools.starmap(EconomicTerms, itertools.product(self.rates, self.levels)))

    @property
    def outputs(self) -> list[Output]:
        """The programme's, and the decision."""
        return _by_price([*self.programme.outputs, self.programme.decision], self.prices)

    @property
    def variables(self) -> list[Variable]:
        """One for each output."""
        return _variables(self.name, self.outputs, cells_per_chunk=_VALUES_PER_CHUNK)

    def compute(self, start: int, stop: int) -> dict[str, Floats]:
        """A frontier is solved from its lowest price upward, whatever else is solved."""

        def frontier(number: int) -> dict[str, Floats]:
            decisions, results = self.programme.solve(self.sampler.central(), self.terms[number])
            return results | {self.programme.decision.name: decisions[..., None]}

        def place(number: int) -> str:
            return "At the interest rate {:g} and the timber price level {:g}".format(*self.terms[number])

        return _one_by_one(self.variables, frontier, range(start, stop), place)


@dataclass(frozen=True)
class Replays:
    """The central decisions of one frontier, in every draw."""

    programme: OptimizationProblem
    sampler: Sampler
    prices: Sequence[float]
    terms: EconomicTerms
    decisions: Floats
    name: str = "replay_draws"
    runs_per_draw: int = 1

    @property
    def outputs(self) -> list[Output]:
        """The programme's."""
        return _by_price(self.programme.outputs, self.prices)

    @property
    def variables(self) -> list[Variable]:
        """One for each output."""
        return _variables(self.name, self.outputs)

    def compute(self, start: int, stop: int) -> dict[str, Floats]:
        """The draws are those of an ordinary run."""
        results = self.programme.replay(self.sampler.draw(start, stop), self.terms, self.decisions)
        return _finite(self.variables, results, lambda column: f"In draw {start + column}")


@dataclass(frozen=True)
class Reoptimizations(Replays):
    """The optima of each draw itself, and what they gain over the central decisions in that draw."""

    name: str = "reoptimized_draws"

    @property
    def outputs(self) -> list[Output]:
        """The programme's, and that gain."""
        objective = next(output for output in super().outputs if output.name == OBJECTIVE)
        gain = replace(objective, name=INFORMATION, description="Value of perfect information")
        return [*super().outputs, gain]

    def compute(self, start: int, stop: int) -> dict[str, Floats]:
        """The draws are the first of `Replays`."""

        def frontier(draw: int) -> dict[str, Floats]:
            return self.programme.solve(self.sampler.draw(draw, draw + 1), self.terms, self.decisions)[1]

        return _one_by_one(self.variables, frontier, range(start, stop), "In draw {}".format)


def _by_price(outputs: Sequence[Output], prices: Sequence[float]) -> list[Output]:
    return [replace(output, coords={PRICE: prices, **output.coords}) for output in outputs]


def _variables(group: str, outputs: Sequence[Output], **chunks: int) -> list[Variable]:
    return [
        Variable(group, o.name, o.coords, {"units": o.unit, "long_name": o.description, "role": o.role}, **chunks)
        for o in outputs
    ]


def _one_by_one(
    variables: Sequence[Variable],
    solve: Callable[[int], dict[str, Floats]],
    numbers: range,
    place: Callable[[int], str],
) -> dict[str, Floats]:
    parts = []
    for number in numbers:
        try:
            parts.append(solve(number))
        except RunError as error:
            raise RunError(f"{place(number)}: {error}") from error
    results = {v.name: np.concatenate([part[v.name] for part in parts], axis=-1) for v in variables}
    return _finite(variables, results, lambda column: place(numbers[column]))


def _finite(
    variables: Sequence[Variable], results: dict[str, Floats], place: Callable[[int], str]
) -> dict[str, Floats]:
    for variable in variables:
        for *_, column in np.argwhere(~np.isfinite(results[variable.name]))[:1]:
            raise RunError(
                f"{place(column)}: {variable.name} is not finite. "
                "Keep the distributions to values that the model can take."
            )
    return {variable.path: results[variable.name] for variable in variables}
