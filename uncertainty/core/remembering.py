"""The central run is made once, however many parts ask for it while a study is prepared."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from uncertainty.arrays import Floats
from uncertainty.core.model import Model, ModelInfo, Output
from uncertainty.sampling.parameter import Parameter, Values


class FirstDraw:
    """The results of the first single draw that a model was given."""

    def __init__(self) -> None:
        self._known: tuple[dict[str, bytes], dict[str, Floats]] | None = None

    def evaluate(
        self, compute: Callable[[Values, int], dict[str, Floats]], values: Values, draws: int
    ) -> dict[str, Floats]:
        """From memory only if every input is the same to the last bit."""
        if draws != 1:
            return compute(values, draws)
        inputs = {name: value.tobytes() for name, value in values.items()}
        if self._known and self._known[0] == inputs:
            return {name: result.copy() for name, result in self._known[1].items()}
        results = compute(values, draws)
        self._known = self._known or (inputs, {name: result.copy() for name, result in results.items()})
        return results


@dataclass(frozen=True)
class RememberingModel:
    """Any model, with such a memory."""

    inner: Model
    _first: FirstDraw = field(default_factory=FirstDraw, init=False)

    @property
    def parameters(self) -> Sequence[Parameter]:
        """Those of `inner`."""
        return self.inner.parameters

    @property
    def outputs(self) -> Sequence[Output]:
        """Those of `inner`."""
        return self.inner.outputs

    @property
    def account(self) -> ModelInfo:
        """That of `inner`."""
        return self.inner.account

    def evaluate(self, values: Values, draws: int) -> dict[str, Floats]:
        """As `inner` does."""
        return self._first.evaluate(self.inner.evaluate, values, draws)
