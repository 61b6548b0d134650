"""The years of storm, beetles and fire in each draw, for any growth model.

At the start of a year, before any felling, each agent in turn kills the share severity · susceptibility of the trees
that stand. The share `salvage` of them is harvested like any felled tree, and the rest is dead. A `FACTOR` below 1 on
the harvest lowers the salvage alike. Of the trees that fire kills, salvaged or not, the share `burnt` of the foliage
and branches goes to `Growth.burnt` in place of the litter.

The calibrated rates already hold the losses of the past. A growth model takes `expected` out of them.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from uncertainty.arrays import Flags, Floats
from uncertainty.coefficients import coefficient_table
from uncertainty.core.model import ModelInfo
from uncertainty.forest.defaults import DISTURBANCE_DEFAULTS
from uncertainty.forest.selection import species_named
from uncertainty.forest.species import group_column
from uncertainty.sampling.parameter import Parameter, Values
from uncertainty.sampling.random_key import RandomKey, keyed_uniforms
from uncertainty.study.disturbances import AGENTS, AgentSection
from uncertainty.study.schema import Study
from uncertainty.study.trends import trend_factors

SOURCE, EVENTS = "disturbances", "disturbance_events"
BEYOND_RATES = "expected loss to disturbances above all calibrated loss"
EVERY_YEAR = "frequency of a disturbance above 1"
_ORDER = ("fire", "storm", "beetle")


class DisturbanceEvents(NamedTuple):
    """What strikes in each draw."""

    severity: Floats  # (agent, year, draw): the share of fully susceptible trees that is killed
    salvage: Floats  # (draw,)
    burnt: Floats  # (draw,); 0 unless fire is among the agents, of which it is then the first
    capped: Flags  # (draw,): for the limit `EVERY_YEAR`


class ExpectedLoss(NamedTuple):
    """The mean loss that the calibrated rates hold."""

    severity: Floats  # (agent, draw); agents are independent, so 1 − Π (1 − severity · susceptibility) is the mean kill
    salvage: Floats  # (draw,): the share of it that was counted as removed


@dataclass(frozen=True)
class Disturbances:
    """The study's agents, in the order in which they strike."""

    agents: list[str]
    years: range
    by_species: Floats  # (agent, species group)
    by_dbh_cm: list[dict[float, float]]
    trends: Floats  # (agent, year): factors on the frequency
    in_calibrated_rates: list[bool]
    parameters: list[Parameter]

    @classmethod
    def for_study(cls, study: Study, years: range, info: ModelInfo) -> "Disturbances":
        """With the defaults of the tables where the study says nothing."""
        assert study.disturbances is not None
        agents: list[str] = [agent for agent in _ORDER if agent in study.disturbances.agents]
        sections: list[AgentSection] = [getattr(study.disturbances, agent) for agent in agents]
        key, everywhere = RandomKey(), "all trees, years and scenarios"
        reference = "the years and sizes of the events; the central run takes each year's expected loss"
        parameters = [
            Parameter(EVENTS, SOURCE, key, "1", "all scenarios", "assumed", reference, domain=key.support),
            *(
                _parameter(f"{agent}_{name}", getattr(section, name), everywhere)
                for agent, section in zip(agents, sections, strict=True)
                for name in ("frequency", "severity")
            ),
            _parameter("salvage_share", study.disturbances.salvage_share, everywhere),
            _parameter("future_disturbances", None, "all agents, years and scenarios"),
            *([_parameter("fire_burnt_share", None, everywhere)] if "fire" in agents else []),
        ]
        by_species, by_dbh_cm = zip(*(_susceptibility(agent, study) for agent in agents), strict=True)
        trends = np.array([trend_factors(section.frequency_trend, years) for section in sections])
        included = [section.in_calibrated_rates for section in sections]
        _describe(dict(zip(agents, included, strict=True)), info)
        return cls(agents, years, np.array(by_species), list(by_dbh_cm), trends, included, parameters)

    def by_size(self, dbh_cm: Floats) -> Floats:
        """(agent, diameter). A tree's susceptibility is this times its entry in `by_species`."""
        return np.array([np.interp(dbh_cm, sorted(own), [own[cm] for cm in sorted(own)]) for own in self.by_dbh_cm])

    def expected(self, values: Values) -> ExpectedLoss:
        """For the study's values, not a scenario's: it belongs to the past."""
        means = [
            values[f"{agent}_frequency"] * values[f"{agent}_severity"] * included
            for agent, included in zip(self.agents, self.in_calibrated_rates, strict=True)
        ]
        return ExpectedLoss(np.array(means), values["salvage_share"])

    def events(self, values: Values) -> DisturbanceEvents:
        """For a scenario's values. A year has an event if its uniform number u is below the frequency p.

        Then u / p is uniform too, and 1 − (u / p)^(s / (1 − s)) is a share with the mean s: most events are small and
        a few large. A higher frequency keeps every event and adds more.
        """
        key, severities, capped = values[EVENTS], [], []
        for agent, trend in zip(self.agents, self.trends, strict=True):
            wanted = trend[:, None] * (values[f"{agent}_frequency"] * values["future_disturbances"])
            frequency, mean = np.minimum(wanted, 1.0), values[f"{agent}_severity"]
            luck = keyed_uniforms(key, np.array(self.years) * len(AGENTS) + AGENTS.index(agent))
            hit, severity = np.nonzero(luck < frequency), np.zeros(luck.shape)
            odds = mean / np.maximum(1 - mean, np.finfo(np.float64).eps)
            severity[hit] = -np.expm1(odds[hit[1]] * np.log(luck[hit] / frequency[hit]))
            severities.append(np.where(key == RandomKey.EXPECTED, frequency * mean, severity))
            capped.append((wanted[:-1] > 1).any(axis=0))
        burnt = values["fire_burnt_share"] if "fire" in self.agents else np.zeros(len(key))
        return DisturbanceEvents(np.array(severities), values["salvage_share"], burnt, np.any(capped, axis=0))


def _parameter(name: str, stated: float | None, shared_by: str) -> Parameter:
    """Make a parameter from its default row. `stated` is the value that the study gives, if any."""
    make = DISTURBANCE_DEFAULTS.positive if name == "future_disturbances" else DISTURBANCE_DEFAULTS.share
    parameter = make(name, SOURCE, shared_by, mean=stated)
    return parameter if stated is None else replace(parameter, reference="the study's value; its error is assumed")


def _susceptibility(agent: str, study: Study) -> tuple[Floats, dict[float, float]]:
    """By species group and by diameter. The study goes before the defaults, and a narrow name before a wide one."""
    table, section = coefficient_table("disturbance_susceptibility"), getattr(study.disturbances, agent)
    species, sizes = (
        table[table["agent"] == agent].dropna(subset=column).set_index(column)["susceptibility"].to_dict()
        for column in ("species", "dbh_cm")
    )
    by_species, key = np.zeros(len(group_column("group"))), f"disturbances.{agent}.susceptibility_by_species"
    for given in (species, section.susceptibility_by_species):
        named = [(species_named([name], key, study), value) for name, value in given.items()]
        for members, value in sorted(named, key=lambda pair: -pair[0].sum()):
            by_species[members] = value
    return by_species, section.susceptibility_by_dbh_cm or sizes


def _describe(included: dict[str, bool], info: ModelInfo) -> None:
    inside, beyond = ([agent for agent, own in included.items() if own == side] for side in (True, False))
    info.methods.append(
        f"Years of disturbance ({', '.join(included)}) were drawn at random, the same in every scenario."
        + f" The expected loss to {', '.join(inside)} was taken out of the calibrated removal and mortality."
        * bool(inside)
        + f" The loss to {', '.join(beyond)} came on top of the calibrated rates." * bool(beyond)
    )
    info.omissions.append(
        "Disturbances that follow from one another or last for years, and the error of the susceptibilities."
        + " The burning of dead wood and litter, and gases other than CO2." * ("fire" in included)
    )
