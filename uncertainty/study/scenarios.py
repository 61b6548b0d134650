"""`[scenarios.NAME]`: changes from business as usual, which continues the rates observed between the surveys."""

from typing import Annotated, Any, Self, TypeAlias

from pydantic import Field, model_validator

from uncertainty.study.parameters import ParameterSection
from uncertainty.study.pools import CLIMATE_RANGES
from uncertainty.study.section import Section
from uncertainty.study.single_tree import ManagementRule, OneOrMore
from uncertainty.study.trends import Trend
from uncertainty.study.values import Amount, Schedule, Share, Year
from uncertainty.tables.source import TableSource

MOST_SCENARIOS = 100
FOREST_KEYS = ("harvest", "harvest_schedule", "set_aside", "growth_trend", "climate", "management")
HARVEST_KINDS = ("factor", "volume_m3", "share_of_increment")

PlotLabels: TypeAlias = dict[str, OneOrMore[str | int]]
"""Labels by the name of a domain, such as the owner."""


class HarvestRule(Section):
    """A rule that sets the harvest of some species, plots and years. By default it applies to all of them."""

    species: OneOrMore[str] | None = None
    plots: PlotLabels = {}
    from_year: Year | None = None
    to_year: Year | None = None  # included

    factor: Schedule[Annotated[float, Field(ge=0, le=100)]] | None = None  # in place of `harvest_factor`
    volume_m3: Schedule[Amount] | None = None  # a year, and per hectare if the results are
    share_of_increment: Schedule[Annotated[float, Field(ge=0, le=5)]] | None = None  # of the gross increment of volume

    @property
    def conditions(self) -> int:
        """The number of conditions that the rule has. Where two rules apply, the one with more conditions wins."""
        return len(self.plots) + bool(self.species) + bool(self.from_year or self.to_year)

    @property
    def kind(self) -> str:
        """The key in `HARVEST_KINDS` by which the rule sets the harvest."""
        return next(kind for kind in HARVEST_KINDS if getattr(self, kind) is not None)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        given = [kind for kind in HARVEST_KINDS if getattr(self, kind) is not None]
        if not given:
            raise ValueError("this rule sets no harvest. Add factor, volume_m3 or share_of_increment.")
        if len(given) > 1:
            raise ValueError(f"{' and '.join(given)} each set the harvest. Keep one of them.")
        if self.from_year and self.to_year and self.from_year > self.to_year:
            raise ValueError("from_year lies after to_year. Swap them.")
        return self


class SetAside(Section):
    """A share of the area of these plots, by default of all, on which nothing is cut or salvaged."""

    share: Share = 1.0
    plots: PlotLabels = {}


class ScenarioClimate(Section):
    """Keys that replace those of `[climate]` in the years ahead; each is a number or a path by year."""

    mean_temperature_c: Schedule[float] | None = None
    temperature_amplitude_c: Schedule[float] | None = None
    precipitation_mm: Schedule[float] | None = None
    july_temperature_c: Schedule[float] | None = None
    july_precipitation_mm: Schedule[float] | None = None
    degree_days: Schedule[float] | None = None
    summer_drought_mm: Schedule[float] | None = None
    table: TableSource | None = None

    @property
    def paths(self) -> dict[str, float | dict[int, float]]:
        """The climate keys that the scenario sets, each as a number or by year, without `table`."""
        return {key: path for key in CLIMATE_RANGES if (path := getattr(self, key)) is not None}

    @model_validator(mode="after")
    def _is_in_range(self) -> Self:
        if not self.paths and not self.table:
            raise ValueError("it changes nothing. Add a key such as mean_temperature_c, or remove it.")
        for key, path in self.paths.items():
            low, high = CLIMATE_RANGES[key]
            for value in path.values() if isinstance(path, dict) else [path]:
                if not low <= value <= high:
                    raise ValueError(f"{key} is {value:g}, outside {low} to {high}. Check the unit.")
        return self


class ScenarioSection(Section):
    """One scenario. All scenarios use common random numbers."""

    harvest_factor: float = Field(default=1.0, ge=0, le=100)  # wherever no rule of `harvest` holds
    harvest: list[HarvestRule] = []
    harvest_schedule: TableSource | None = None  # stems to be cut; it goes before the rules
    set_aside: Share | list[SetAside] = 0.0
    growth_trend: Trend = 0.0
    climate: ScenarioClimate | None = None
    management: list[ManagementRule] = []  # they go before those of `[projection]`
    products: dict[str, Any] = {}  # keys of `[products]` that replace the study's
    parameters: dict[str, ParameterSection] = {}  # drawn with the same random numbers as the study's

    @property
    def reserves(self) -> list[SetAside]:
        """The setting `set_aside` as a list, even if it was given as a single share."""
        return self.set_aside if isinstance(self.set_aside, list) else [SetAside(share=self.set_aside)]
