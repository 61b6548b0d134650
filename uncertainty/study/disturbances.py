"""`[disturbances]`: years of storm, bark beetles and fire."""

from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

from uncertainty.study.section import Section
from uncertainty.study.trends import Trend
from uncertainty.study.values import Share

Agent = Literal["storm", "beetle", "fire"]
AGENTS: tuple[Agent, ...] = get_args(Agent)


class AgentSection(Section):
    """One kind of disturbance. A key that is left out takes its value from the table of defaults."""

    frequency: Share | None = None  # the probability that a year has an event
    severity: float | None = Field(default=None, ge=0, lt=1)  # the mean share of fully susceptible trees that it kills
    frequency_trend: Trend = 0.0
    susceptibility_by_species: dict[str, Share] = {}
    susceptibility_by_dbh_cm: dict[Annotated[float, Field(ge=0, le=1000)], Share] = {}  # linear between the diameters
    in_calibrated_rates: bool = True  # if so, its expected loss is taken out of them


class DisturbancesSection(Section):
    """The natural disturbances of a projection. All scenarios have the same events in a draw."""

    agents: list[Agent] = Field(default=list(AGENTS), min_length=1)
    salvage_share: Share | None = None  # of the killed stems
    storm: AgentSection = AgentSection()
    beetle: AgentSection = AgentSection()
    fire: AgentSection = AgentSection()

    @model_validator(mode="after")
    def _has_no_unused_agent(self) -> Self:
        for agent in AGENTS:
            if agent not in self.agents and getattr(self, agent) != AgentSection():
                raise ValueError(f'{agent} has no effect unless `agents` holds "{agent}". Add it, or remove its keys.')
        return self
