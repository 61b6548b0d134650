"""An experiment defines what is computed and stored for each draw. The ordinary one is `MonteCarlo`."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from uncertainty.arrays import Floats
from uncertainty.engine.parameter_arrays import families, family_variable
from uncertainty.engine.simulator import Simulator
from uncertainty.sampling.parameter import Parameter
from uncertainty.store.layout import Variable


class Experiment(Protocol):
    """A pure function from a range of draws to arrays. It is pickled once for the workers."""

    @property
    def name(self) -> str:
        """A name that is unique within the store. It labels the finished blocks and the progress bar."""

    @property
    def variables(self) -> Sequence[Variable]:
        """The arrays that the experiment fills."""

    @property
    def runs_per_draw(self) -> int:
        """The number of model evaluations for one draw."""

    def compute(self, start: int, stop: int) -> dict[str, Floats]:
        """Compute draws `start` to `stop` of each variable, and return them by the variable's path."""


@dataclass(frozen=True)
class MonteCarlo:
    """The ordinary experiment. It stores the drawn inputs in the group `parameters` and the outputs in `draws`."""

    simulator: Simulator
    name: str = "draws"
    runs_per_draw: int = 1

    @property
    def variables(self) -> list[Variable]:
        """The arrays of the outputs in the model's order, followed by the arrays of the parameters."""
        outputs = [
            Variable("draws", o.name, o.coords, {"units": o.unit, "long_name": o.description, "role": o.role})
            for o in self.simulator.model.outputs
        ]
        return outputs + [family_variable(name, members) for name, members in self._families.items()]

    def compute(self, start: int, stop: int) -> dict[str, Floats]:
        """Draw the inputs and evaluate the model."""
        values = self.simulator.sampler.draw(start, stop)
        results = self.simulator.evaluate(values, stop - start, start)
        arrays = {f"draws/{output.name}": results[output.name] for output in self.simulator.model.outputs}
        for name, members in self._families.items():
            rows = [values[member.name] for member in members]
            arrays[f"parameters/{name}"] = np.stack(rows) if members[0].family else rows[0]
        return arrays

    @functools.cached_property
    def _families(self) -> dict[str, list[Parameter]]:
        return families(self.simulator.sampler.varying)

    def parameter_places(self) -> dict[str, tuple[str, int | None]]:
        """Return the path of each varying parameter's array, and its row if the array holds a family."""
        return {
            member.name: (f"parameters/{name}", row if member.family else None)
            for name, members in self._families.items()
            for row, member in enumerate(members)
        }
