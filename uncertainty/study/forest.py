"""`[biomass]`, `[projection]`, `[climate]`, `[dead_wood]`, `[soil]` and `[scenarios.NAME]`."""

from typing import Any, Literal

from pydantic import Field

from uncertainty.study.section import Section
from uncertainty.tables.source import TableSource

MOST_YEARS = 1000
MOST_SCENARIOS = 100

FurtherPool = Literal["dead_wood", "soil", "products"]


class BiomassSection(Section):
    """How a tree's measurements become carbon."""

    functions: Literal["zell-2008", "supplied"] = "zell-2008"
    function_type: Literal[1, 2, 3, 4] | None = None  # of Zell's; by default the best that the columns allow
    carbon_fraction: float | None = Field(default=None, gt=0.3, lt=0.7)


class ProjectionSection(Section):
    """The forest's future."""

    growth: Literal["matrix"] = "matrix"
    years: int = Field(default=50, ge=0, le=MOST_YEARS, strict=True)
    pools: list[FurtherPool] = ["dead_wood", "soil", "products"]  # beside the trees
    classes: int = Field(default=24, ge=1, le=200, strict=True)
    class_width_cm: float = Field(default=4.0, ge=1, le=50)
    transitions: TableSource | None = None  # probabilities in place of a calibration


class ClimateSection(Section):
    """The climate in which dead wood and litter decay."""

    mean_temperature_c: float = Field(default=8.5, ge=-20, le=35)
    temperature_amplitude_c: float = Field(default=9.0, ge=0, le=35)  # half of warmest minus coldest month
    precipitation_mm: float = Field(default=800.0, ge=50, le=12_000)
    july_temperature_c: float = Field(default=17.0, ge=-5, le=40)


class DeadWoodSection(Section):
    """Dead stems, and stumps and tops left at harvest."""

    initial_t_c_per_ha: float | None = Field(default=None, ge=0, le=1000)  # by default the steady state
    diameter_cm: float = Field(default=20.0, gt=0, le=150)


class SoilSection(Section):
    """Litter and soil."""

    initial_t_c_per_ha: float | None = Field(default=None, ge=0, le=5000)  # by default the steady state
    extra_litter_t_c_per_ha: float = Field(default=0.0, ge=0, le=20)  # a year, from fine roots and ground plants


class ScenarioSection(Section):
    """What differs from the calibrated course. All scenarios share their draws."""

    harvest_factor: float = Field(default=1.0, ge=0, le=100)
    products: dict[str, Any] = {}  # keys of `[products]` that replace the study's
