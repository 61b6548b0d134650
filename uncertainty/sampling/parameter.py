"""An uncertain input of a model. It has one value in each draw, which all its uses share."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from uncertainty.arrays import Floats
from uncertainty.sampling.distributions import Distribution

Origin: TypeAlias = Literal["published", "derived", "assumed", "user"]

Values: TypeAlias = dict[str, Floats]
"""The values of each parameter by its name: (draw,) for a single number, (label, draw) for a parameter with labels."""

POSITIVE = (0.0, math.inf)
SHARE = (0.0, 1.0)


class CommonPart(NamedTuple):
    """A cause of error that several parameters have in common. The parameters must belong to one source.

    The normal scores of two parameters have the correlation Σ √(share · share) over the parts that both name.
    """

    name: str
    share: float  # of the variance of the parameter's normal score; a parameter's shares sum to 1 at most


@dataclass(frozen=True)
class Parameter:
    """An uncertain input of a model, with its distribution, unit and provenance."""

    name: str
    source: str  # the group that `run.sources` and screening name
    distribution: Distribution
    unit: str = "1"
    shared_by: str = "the whole study"
    origin: Origin = "assumed"
    reference: str = ""
    labels: tuple[str, ...] = ()  # of the numbers that are drawn together; none for a single number
    domain: tuple[float, float] = (-math.inf, math.inf)  # what the model can take; binds users' overrides
    from_plots: bool = False  # its variance falls in proportion as plots are added
    family: str = ""  # single numbers of one family and source are stored as one array
    paired_with: str = ""  # the parameter whose random numbers it takes, and in whose place it stands in a scenario
    by_kernel: bool = True  # drawn by compiled code; not for the user's function, which then runs without numba
    common: tuple[CommonPart, ...] = ()  # they join it to other parameters, whatever distribution the study gives it

    @property
    def stream(self) -> str:
        """The name that keys the parameter's random numbers."""
        return self.paired_with or self.name

    @property
    def varies(self) -> bool:
        """Whether the parameter uses any random numbers."""
        return self.distribution.dimensions > 0

    def at_point(self, draws: int) -> Floats:
        """Return the point value repeated for so many draws, as (draw,) or (label, draw)."""
        value = np.repeat(self.distribution.point[:, None], draws, axis=1)
        return value if self.labels else value[0]
