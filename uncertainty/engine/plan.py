"""Everything that is settled before any work starts."""

from dataclasses import dataclass, replace

import numpy as np

from uncertainty.errors import RunError
from uncertainty.models.protocol import Account, Model
from uncertainty.models.selection import build_model
from uncertainty.sampling.distributions import Floats
from uncertainty.sampling.overrides import with_overrides
from uncertainty.sampling.parameter import Values
from uncertainty.sampling.sampler import Sampler
from uncertainty.study.schema import Study


@dataclass(frozen=True)
class Simulator:
    """A model with its sampler: all that a worker needs."""

    model: Model
    sampler: Sampler

    def evaluate(self, values: Values, draws: int, first_draw: int = 0) -> dict[str, Floats]:
        """The model's outputs, checked for shape and finite values. `first_draw` serves the messages."""
        results = self.model.evaluate(values, draws)
        for output in self.model.outputs:
            result = results[output.name]
            if result.shape != (*output.shape, draws):
                raise RunError(f"{output.name} has the shape {result.shape}, not {(*output.shape, draws)}.")
            if not np.isfinite(result).all():
                failed = np.flatnonzero(~np.isfinite(result).reshape(-1, draws).all(axis=0))
                raise RunError(f"{output.name} is not finite in draw {first_draw + failed[0]}.")
        return results


@dataclass(frozen=True)
class Plan:
    """A validated study with its data read and its central run made."""

    study: Study
    simulator: Simulator
    account: Account
    central: dict[str, Floats]  # each output with all inputs at their point values, without the axis `draw`


def make_plan(study: Study) -> Plan:
    """Read and check everything; bad input ends here."""
    model = build_model(study)
    parameters, findings = with_overrides(model.parameters, study)
    simulator = Simulator(model, Sampler.for_study(parameters, study))
    central = simulator.evaluate(simulator.sampler.central(), 1)
    account = replace(model.account, findings=[*model.account.findings, *findings])
    return Plan(study, simulator, account, {name: value[..., 0] for name, value in central.items()})
