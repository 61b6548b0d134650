"""Everything that is settled before any work starts."""

import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from dask.system import CPU_COUNT

from uncertainty.analysis.cells import cell_name
from uncertainty.analysis.targets import target_cells
from uncertainty.engine.parameter_arrays import refuse_unfit_names
from uncertainty.errors import InputError, RunError, listing, suggestion
from uncertainty.models.protocol import OWN_THREADS, Account, Model, Output
from uncertainty.models.selection import build_model
from uncertainty.sampling.distributions import Floats
from uncertainty.sampling.overrides import with_overrides
from uncertainty.sampling.parameter import Values
from uncertainty.sampling.sampler import Sampler
from uncertainty.study.schema import Study

_INPUTS_NAMED = 100
_MOST_OWN_THREADS = 8  # the client may be a login node that others share


class ModelFailure(Exception):
    """The model gave no result for certain inputs."""


class ModelRunError(ModelFailure, RunError):
    """It raised, or a model of the product gave no finite number."""


class ModelInputError(ModelFailure, InputError):
    """The user's function gave no finite number."""


@dataclass(frozen=True)
class Simulator:
    """A model with its sampler: all that a worker needs."""

    model: Model
    sampler: Sampler

    def evaluate(
        self, values: Values, draws: int, first_draw: int = 0, *, place: Callable[[int], str] | None = None
    ) -> dict[str, Floats]:
        """The model's outputs, checked for shape and finite values.

        A failure names the first draw at fault and its inputs. `place` names a column where it is no plain draw.
        """
        name = place or (lambda column: f"draw {first_draw + column}")
        try:
            results = self.model.evaluate(values, draws)
        except (InputError, MemoryError):
            raise
        except Exception as error:
            column = self._first_to_raise(values, draws)
            if column is None:
                where = f"the block that starts with {name(0)}, but in no single draw of it"
                raise ModelRunError(f"The model raised {_describe(error)} in {where}.") from error
            message = f"The model raised {_describe(self._raised(values, column, column + 1) or error)}"
            raise ModelRunError(f"{message} in {name(column)}. {self._inputs(values, column)}") from error
        fault = ModelInputError if self.model.account.kind == "model" else ModelRunError
        for output in self.model.outputs:
            result = results[output.name]
            if result.shape != (*output.shape, draws):
                raise fault(f"{output.name} has the shape {result.shape}, not {(*output.shape, draws)}.")
            if not np.isfinite(result).all():
                column, *index = np.argwhere(~np.isfinite(np.moveaxis(result, -1, 0)))[0]
                cell = {key: labels[i] for (key, labels), i in zip(output.coords.items(), index, strict=True)}
                value = str(result[(*index, column)]).replace("nan", "NaN")
                raise fault(
                    f"{cell_name(output.name, cell)} is not finite ({value}) in {name(column)}. "
                    f"{self._inputs(values, column)} Keep the distributions to values that the model can take."
                )
        return results

    def _raised(self, values: Values, start: int, stop: int) -> Exception | None:
        try:
            self.model.evaluate({name: value[..., start:stop].copy() for name, value in values.items()}, stop - start)
        except Exception as error:
            return error
        return None

    def _first_to_raise(self, values: Values, draws: int) -> int | None:
        start, stop = 0, draws
        while stop - start > 1:
            middle = (start + stop) // 2
            start, stop = (start, middle) if self._raised(values, start, middle) else (middle, stop)
        return start if self._raised(values, start, stop) else None

    def _inputs(self, values: Values, column: int) -> str:
        words = []
        for parameter in self.sampler.varying or self.sampler.parameters:
            numbers = listing((f"{number:.6g}" for number in np.atleast_1d(values[parameter.name][..., column])), 4)
            words.append(f"{parameter.name} = " + (f"[{numbers}]" if parameter.labels else numbers))
        return f"Its inputs: {listing(words, _INPUTS_NAMED) or 'none'}."


def _describe(error: Exception) -> str:
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return f"{error!r} ({Path(frame.filename).name}, line {frame.lineno})"


@dataclass(frozen=True)
class Plan:
    """A validated study with its data read and its central run made."""

    study: Study
    simulator: Simulator
    account: Account
    central: dict[str, Floats]  # each output with all inputs at their point values, without the axis `draw`

    @property
    def headlines(self) -> list[Output]:
        """The outputs that are explained and screened by default; all of them if none is a headline."""
        outputs = self.simulator.model.outputs
        return [output for output in outputs if output.role == "headline"] or list(outputs)

    def chosen(self, names: Sequence[str] | None, key: str) -> list[Output]:
        """The outputs that the study names under `key`, or else the headlines."""
        known = {output.name: output for output in self.simulator.model.outputs}
        for name in names or ():
            if name not in known:
                raise self.study.error(key, f'this study has no output "{name}". {suggestion(name, known)}')
        return [known[name] for name in dict.fromkeys(names)] if names else self.headlines


def make_plan(study: Study) -> Plan:
    """Read and check everything; bad input ends here."""
    before = OWN_THREADS.set(study.cluster.threads or min(CPU_COUNT, _MOST_OWN_THREADS))
    try:
        model = build_model(study)
        parameters, findings = with_overrides(model.parameters, study)
        simulator = Simulator(model, Sampler.for_study(parameters, study))
        refuse_unfit_names(simulator.sampler.varying, study)
        central = simulator.evaluate(simulator.sampler.central(), 1, place=lambda _: "the central run")
    finally:
        OWN_THREADS.reset(before)
    account = replace(model.account, findings=[*model.account.findings, *findings])
    plan = Plan(study, simulator, account, {name: value[..., 0] for name, value in central.items()})
    plan.chosen(study.run.precision_outputs, "run.precision_outputs")
    plan.chosen(study.run.screen.outputs, "run.screen.outputs")
    for number, target in enumerate(study.run.targets, start=1):
        (output,) = plan.chosen([target.output], f"run.targets.{number}.output")
        try:
            target_cells(target, output)
        except ValueError as error:
            raise study.error(f"run.targets.{number}", str(error)) from None
    return plan
