"""The user's own function as a model."""

import runpy
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from uncertainty.models.protocol import Account, Output
from uncertainty.sampling.distributions import Floats
from uncertainty.sampling.overrides import declared_parameters
from uncertainty.sampling.parameter import Parameter, Values
from uncertainty.sampling.sampler import Sampler
from uncertainty.study.schema import Study


@dataclass(frozen=True)
class FunctionModel:
    """{name: array(draw)} -> {name: array(..., draw)}."""

    function: Callable[..., Any]
    parameters: Sequence[Parameter]
    outputs: Sequence[Output]
    account: Account

    def evaluate(self, values: Values, draws: int) -> dict[str, Floats]:
        """Call the function on copies, which it may change."""
        returned = self.function({name: value.copy() for name, value in values.items()})
        return {name: np.asarray(value, dtype=np.float64) for name, value in returned.items()}


def prepare(study: Study) -> FunctionModel:
    """Load the function and call it once to learn its outputs."""
    assert study.model is not None
    function = study.model.function
    if isinstance(function, str):
        assert study.model.file is not None
        function = runpy.run_path(str(study.model.file.file))[function.rpartition(":")[2]]
    assert callable(function)
    parameters = declared_parameters(study)
    outputs = [
        Output(name, {f"{name}_{axis}": range(n) for axis, n in enumerate(np.shape(value)[:-1])}, "", name)
        for name, value in function(Sampler.for_study(parameters, study).central(2)).items()
    ]
    return FunctionModel(function, parameters, outputs, Account("model"))
