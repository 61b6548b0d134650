"""A model that makes its central run once, however many parts ask for it while a study is prepared."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from uncertainty.models.protocol import Account, Model, Output
from uncertainty.sampling.distributions import Floats
from uncertainty.sampling.parameter import Parameter, Values


@dataclass(frozen=True)
class RememberingModel:
    """`inner`, with the results of the first single draw that it was given."""

    inner: Model
    _first: list[tuple[dict[str, bytes], dict[str, Floats]]] = field(default_factory=list)

    @property
    def parameters(self) -> Sequence[Parameter]:
        """Those of `inner`."""
        return self.inner.parameters

    @property
    def outputs(self) -> Sequence[Output]:
        """Those of `inner`."""
        return self.inner.outputs

    @property
    def account(self) -> Account:
        """That of `inner`."""
        return self.inner.account

    def evaluate(self, values: Values, draws: int) -> dict[str, Floats]:
        """From memory only if every input is the same to the last bit."""
        if draws != 1:
            return self.inner.evaluate(values, draws)
        inputs = {name: value.tobytes() for name, value in values.items()}
        if self._first and self._first[0][0] == inputs:
            return {name: result.copy() for name, result in self._first[0][1].items()}
        results = self.inner.evaluate(values, draws)
        if not self._first:
            self._first.append((inputs, {name: result.copy() for name, result in results.items()}))
        return results
