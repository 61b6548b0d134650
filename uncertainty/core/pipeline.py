"""A model with more outputs."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from uncertainty.arrays import Floats
from uncertainty.core.model import Model, ModelInfo, Output
from uncertainty.errors import format_list
from uncertainty.sampling.overrides import with_overrides
from uncertainty.sampling.parameter import Parameter, Values
from uncertainty.sampling.sampler import Sampler
from uncertainty.study.schema import Study

Results: TypeAlias = dict[str, Floats]
Derivation: TypeAlias = Callable[[Results, Values, int], Results]
"""From the results so far, the parameters' values and the number of draws to further results."""


@dataclass(frozen=True)
class ExtendedModel:
    """`inner`, and what `derive` makes of its results."""

    inner: Model
    derive: Derivation
    parameters: Sequence[Parameter]
    outputs: Sequence[Output]
    account: ModelInfo

    def evaluate(self, values: Values, draws: int) -> Results:
        """The inner model sees only its own parameters."""
        own = values
        if len(self.parameters) > len(self.inner.parameters):
            own = {parameter.name: values[parameter.name] for parameter in self.inner.parameters}
        results = self.inner.evaluate(own, draws)
        return results | self.derive(results, values, draws)


def extend(
    model: Model,
    study: Study,
    derive: Derivation,
    outputs: Sequence[Output],
    account: ModelInfo,
    parameters: Sequence[Parameter] = (),
) -> ExtendedModel:
    """`model` with these outputs and parameters, and with `account` after its own."""
    taken = _names(outputs) & _names(model.outputs) | _names(parameters) & _names(model.parameters)
    if taken:
        raise study.error(
            "reporting", f"the names {format_list(sorted(taken))} are needed for reporting. Rename yours."
        )
    own = model.account
    joined = ModelInfo(
        own.kind,
        own.facts | account.facts,
        own.findings + account.findings,
        own.methods + account.methods,
        own.omissions + account.omissions,
        own.tables | account.tables,
        own.seconds_per_draw + account.seconds_per_draw,
    )
    return ExtendedModel(model, derive, [*model.parameters, *parameters], [*model.outputs, *outputs], joined)


def output_named(model: Model, name: str, *dimensions: str) -> Output | None:
    """The model's output of this name, if it has just these dimensions."""
    return next((o for o in model.outputs if o.name == name and tuple(o.coords) == dimensions), None)


def as_overridden(parameters: Sequence[Parameter], study: Study) -> list[Parameter]:
    """Some of the study's parameters, with the distributions that it gives them."""
    names = _names(parameters)
    own = {name: keys for name, keys in study.parameters.items() if name in names}
    return with_overrides(parameters, study.model_copy(update={"parameters": own}))[0]


def central_results(model: Model, study: Study) -> Results:
    """One draw with every parameter at the point value that the study gives it."""
    parameters = as_overridden(model.parameters, study)
    plain = study.model_copy(update={"correlations": [], "run": study.run.model_copy(update={"sources": []})})
    return model.evaluate(Sampler.for_study(parameters, plain).central(), 1)


def _names(items: Iterable[Output | Parameter]) -> set[str]:
    return {item.name for item in items}
