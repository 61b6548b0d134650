"""From draw numbers to parameter values: stream → scores → copula → distribution."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy import special

from uncertainty.errors import suggestion
from uncertainty.sampling.copula import Copula, copulas
from uncertainty.sampling.distributions import Floats
from uncertainty.sampling.joint import mix
from uncertainty.sampling.parameter import Parameter, Values
from uncertainty.sampling.streams import stream_key, uniforms
from uncertainty.study.schema import Study

Scores: TypeAlias = dict[str, Floats]
"""By parameter name: standard normal numbers (dimension, draw)."""


@dataclass(frozen=True)
class Sampler:
    """Draws a study's parameters. Those of a source that is switched off stay at their point values."""

    parameters: tuple[Parameter, ...]
    varying: tuple[Parameter, ...]
    copulas: tuple[Copula, ...]
    seed: int

    @classmethod
    def for_study(cls, parameters: Sequence[Parameter], study: Study) -> "Sampler":
        """Apply the study's seed, sources and correlations."""
        known = dict.fromkeys(parameter.source for parameter in parameters)
        chosen = known if study.run.sources is None else study.run.sources
        for source in chosen:
            if source not in known:
                raise study.error("run.sources", f'this study has no source "{source}". {suggestion(source, known)}')
        varying = tuple(p for p in parameters if p.varies and p.source in chosen)
        joined = copulas({parameter.name: parameter for parameter in parameters}, study)
        return cls(tuple(parameters), varying, tuple(joined), study.run.seed)

    def draw(self, start: int, stop: int, stream: str = "") -> Values:
        """The values of draws `start` to `stop`. Another `stream` gives independent ones."""
        return self.values(self.scores(start, stop, stream), stop - start)

    def central(self, draws: int = 1) -> Values:
        """Every parameter at its point value."""
        return self.values({}, draws)

    def scores(self, start: int, stop: int, stream: str = "") -> Scores:
        """The scores of the varying parameters, correlated as the study says."""
        dimensions = {parameter.name: parameter.distribution.dimensions for parameter in self.varying}
        wanted = dimensions | {name: 1 for copula in self.copulas for name in copula.names}
        scores = {
            name: special.ndtri(
                [uniforms(stream_key(self.seed, stream, name, row), start, stop) for row in range(rows)]
            )
            for name, rows in wanted.items()
        }
        for names, root in self.copulas:
            mixed = mix(root, np.concatenate([scores[name] for name in names]))
            scores.update(zip(names, mixed[:, None], strict=True))
        return {name: scores[name] for name in dimensions}

    def values(self, scores: Scores, draws: int) -> Values:
        """The values for these scores; a parameter without scores is at its point value."""
        values = {}
        for parameter in self.parameters:
            if parameter.name in scores:
                value = parameter.distribution.transform(np.ascontiguousarray(scores[parameter.name]))
            else:
                value = np.repeat(parameter.distribution.point[:, None], draws, axis=1)
            values[parameter.name] = value if parameter.labels else value[0]
        return values
