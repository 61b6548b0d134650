"""All that the projection knows of a growth model."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from uncertainty.arrays import Flags, Floats
from uncertainty.core.model import Output
from uncertainty.forest.flows import FlowLayout
from uncertainty.sampling.parameter import Parameter, Values


class InitialState(NamedTuple):
    """The last survey in each draw; the draw is the last axis."""

    stocks: Floats  # (2,): above and below ground, as the outputs give them
    ratios: Floats  # (2, group): their drawn over their nominal values
    volume_ratio: Floats
    key_errors: Floats  # (group,): the sampling error of each group's carbon, apart from that of the area
    growth_ratio: Floats  # by how much the drawn trees at the last period's end outweigh those at its start, less 1


class GrowthResult(NamedTuple):
    """What a growth model hands on; see `FlowLayout`."""

    flows: Floats  # (flow, scenario, year, draw)
    reference: Floats  # (flow, draw): the first year as calibrated, for pools that start at their steady state
    truncated: list[Flags]  # (draw,) for each of its limits
    details: dict[str, Floats]  # as its `outputs` describe them
    shortfall: Floats | None = None  # (scenario, year, draw), m³ asked for and not cut, if `Scenarios.has_targets`
    burnt: Floats | None = None  # (scenario, year, draw), t C that fire emits, if there are disturbances; in no flow


class GrowthModel(Protocol):
    """A prepared model of the living trees. Its parameters include `litter_turnover`, which the soil shares."""

    @property
    def layout(self) -> FlowLayout:
        """The rows of its flows."""

    @property
    def parameters(self) -> Sequence[Parameter]:
        """Its uncertain inputs."""

    @property
    def limits(self) -> Sequence[str]:
        """What it may have to truncate."""

    def outputs(self, years: range) -> Sequence[Output]:
        """Its own details, for a projection of these years."""

    def grow(self, values: Values, start: InitialState, years: int) -> GrowthResult:
        """The flows in each scenario; `years` is one more than the projection has, for its closing stock.

        `values` holds those of the disturbances and the scenarios' own too; see `Course.values`.
        """
