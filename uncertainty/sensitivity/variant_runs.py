"""Experiments that run the model several times for each draw."""

import functools
import itertools
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from uncertainty.arrays import Floats
from uncertainty.core.model import Output
from uncertainty.engine.experiment import Experiment
from uncertainty.engine.session import Session
from uncertainty.engine.simulator import Simulator
from uncertainty.sampling.parameter import Values
from uncertainty.sensitivity.delta_method import Direction
from uncertainty.sensitivity.variants import Scheme
from uncertainty.store.layout import Variable

_COLUMNS_PER_CALL = 1024
_VALUES_PER_CHUNK = 2048  # blocks hold few draws, and reading many small chunks costs more than the model


@dataclass(frozen=True)
class VariantRuns:
    """An experiment that stores the outputs of each variant of a scheme as (..., variant, draw) in the group `name`."""

    name: str
    simulator: Simulator
    outputs: Sequence[Output]
    scheme: Scheme

    @property
    def runs_per_draw(self) -> int:
        """The number of variants."""
        return len(self.scheme.labels)

    @property
    def variables(self) -> list[Variable]:
        """One array for each output."""
        variant = {"variant": self.scheme.labels}
        cells = max(_VALUES_PER_CHUNK, len(self.scheme.labels))
        return [Variable(self.name, o.name, {**o.coords, **variant}, {"units": o.unit}, cells) for o in self.outputs]

    def compute(self, start: int, stop: int) -> dict[str, Floats]:
        """Evaluate all variants of draws `start` to `stop`. With few draws, several variants share a model call."""
        draws, labels = stop - start, self.scheme.labels

        def place(first: int, column: int) -> str:
            return f'draw {start + column % draws} of {self.name}, variant "{labels[first + column // draws]}"'

        arrays = {output.name: np.empty((*output.shape, len(labels), draws)) for output in self.outputs}
        variants, step = self.scheme.variants(self.simulator.sampler, start, stop), max(1, _COLUMNS_PER_CALL // draws)
        for first in range(0, len(labels), step):
            batch = list(itertools.islice(variants, step))
            values = {name: np.concatenate([each[name] for each in batch], axis=-1) for name in batch[0]}
            results = self.simulator.evaluate(values, len(batch) * draws, place=functools.partial(place, first))
            for name, array in arrays.items():
                array[..., first : first + step, :] = results[name].reshape(*array.shape[:-2], len(batch), draws)
        return {f"{self.name}/{name}": array for name, array in arrays.items()}


@dataclass(frozen=True)
class FiniteDifferences:
    """An experiment that stores the change of each output for one standard deviation along each direction.

    The directions take the place of the draws on the last axis.
    """

    simulator: Simulator
    outputs: Sequence[Output]
    directions: Sequence[Direction]
    name: str = "slopes"
    runs_per_draw: int = 2

    @property
    def variables(self) -> list[Variable]:
        """One array for each output."""
        return [Variable(self.name, output.name, output.coords) for output in self.outputs]

    def compute(self, start: int, stop: int) -> dict[str, Floats]:
        """Compute central differences for directions `start` to `stop`, or one-sided differences at a limit."""
        moved = self.directions[start:stop]
        back, forth = np.array([d.back for d in moved]), np.array([d.forth for d in moved])
        before, after = (
            self.simulator.evaluate(
                self._stepped(moved, steps), len(moved), place=lambda column: f"a step in {moved[column].parameter}"
            )
            for steps in (-back, forth)
        )
        return {f"{self.name}/{o.name}": (after[o.name] - before[o.name]) / (back + forth) for o in self.outputs}

    def _stepped(self, moved: Sequence[Direction], steps: Iterable[float]) -> Values:
        values = self.simulator.sampler.central(len(moved))
        for column, (direction, step) in enumerate(zip(moved, steps, strict=True)):
            np.atleast_2d(values[direction.parameter])[:, column] += step * direction.move
        return values


@contextmanager
def scratch_runs(session: Session, experiment: Experiment, draws: int, *, afresh: bool = False) -> Iterator[None]:
    """Keep an experiment's runs in the store while the `with` block lasts. Unless `afresh`, it resumes."""
    store, name = session.store, experiment.name
    if afresh or not store.records.get(name, {}).get("arrays"):  # an earlier run has discarded it
        store.forget(name)
    session.fill(experiment, draws)
    yield
    store.discard(name)
