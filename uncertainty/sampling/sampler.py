"""From draw numbers to parameter values: stream → design → scores → copula → distribution."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from scipy import special

from uncertainty.errors import suggestion
from uncertainty.sampling.copula import Copula, copulas
from uncertainty.sampling.designs import MOST_SOBOL_AXES, Design
from uncertainty.sampling.distributions import Floats
from uncertainty.sampling.joint import mix
from uncertainty.sampling.parameter import Parameter, Values
from uncertainty.sampling.streams import stream_key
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
    design: Design = field(default_factory=Design)

    @classmethod
    def for_study(cls, parameters: Sequence[Parameter], study: Study) -> "Sampler":
        """Apply the study's seed, design, sources and correlations."""
        known = dict.fromkeys(parameter.source for parameter in parameters)
        chosen = known if study.run.sources is None else study.run.sources
        for source in chosen:
            if source not in known:
                raise study.error("run.sources", f'this study has no source "{source}". {suggestion(source, known)}')
        varying = tuple(p for p in parameters if p.varies and p.source in chosen)
        joined = copulas({p.name: p for p in parameters if not p.paired_with}, study)
        axes = sum(parameter.distribution.dimensions for parameter in parameters)
        if study.run.design == "sobol" and axes > MOST_SOBOL_AXES:
            raise study.error(
                "run.design",
                f"Sobol' points serve {MOST_SOBOL_AXES:,} uncertain numbers, and this study has {axes:,}. "
                'Use "latin-hypercube".',
            )
        return cls(tuple(parameters), varying, tuple(joined), study.run.seed, Design(study.run.design))

    def draw(self, start: int, stop: int, stream: str = "") -> Values:
        """The values of draws `start` to `stop`. Another `stream` gives independent ones."""
        return self.values(self.scores(start, stop, stream), stop - start)

    def central(self, draws: int = 1) -> Values:
        """Every parameter at its point value."""
        return self.values({}, draws)

    def scores(self, start: int, stop: int, stream: str = "") -> Scores:
        """The scores of the varying parameters, correlated as the study says."""
        return self.scores_at(self.probabilities(start, stop, stream))

    def probabilities(self, start: int, stop: int, stream: str = "") -> dict[str, Floats]:
        """The design's points in the unit cube, before any correlation; by parameter, (dimension, draw)."""
        wanted = {p.stream for p in self.varying} | {name for copula in self.copulas for name in copula.names}
        # The first axes of Sobol' points are the best, so every parameter gets one before any gets a second.
        every = dict.fromkeys((p.stream, row) for p in self.parameters for row in range(p.distribution.dimensions))
        axes = sorted(every, key=lambda axis: axis[1])
        keys: dict[int, int] = {}
        rows: dict[str, list[int]] = {}
        for axis, (name, row) in enumerate(axes):
            if name in wanted:
                rows.setdefault(name, []).append(len(keys))
                keys[axis] = stream_key(self.seed, stream, name, row)
        points = self.design.points(keys, start, stop, order_key=stream_key(self.seed, stream))
        return {
            p.name: points[rows[p.stream][: p.distribution.dimensions]]
            for p in self.parameters
            if p.varies and p.stream in rows
        }

    def scores_at(self, probabilities: dict[str, Floats]) -> Scores:
        """The correlated scores for points of the unit cube."""
        scores = {name: special.ndtri(rows) for name, rows in probabilities.items()}
        for names, root in self.copulas:
            mixed = mix(root, np.concatenate([scores[name] for name in names]))
            scores.update(zip(names, mixed[:, None], strict=True))
            scores.update({p.name: scores[p.paired_with] for p in self.varying if p.paired_with in names})
        return {parameter.name: scores[parameter.name] for parameter in self.varying}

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
