"""`[projection]` and `[scenarios.NAME]`."""

from typing import Any, Literal

from pydantic import Field

from uncertainty.study.section import Section
from uncertainty.tables.source import TableSource

MOST_YEARS = 1000
MOST_SCENARIOS = 100

FurtherPool = Literal["dead_wood", "soil", "products"]


class ProjectionSection(Section):
    """The forest's future."""

    growth: Literal["matrix"] = "matrix"
    years: int = Field(default=50, ge=0, le=MOST_YEARS, strict=True)
    pools: list[FurtherPool] = ["dead_wood", "soil", "products"]  # beside the trees
    classes: int | None = Field(default=None, ge=1, le=200, strict=True)  # by default enough for the trees
    class_width_cm: float = Field(default=4.0, ge=1, le=50)
    transitions: TableSource | None = None  # probabilities in place of a calibration


class ScenarioSection(Section):
    """What differs from the calibrated course. All scenarios share their draws."""

    harvest_factor: float = Field(default=1.0, ge=0, le=100)
    products: dict[str, Any] = {}  # keys of `[products]` that replace the study's
