"""`[aggregates]`: a forest that is known from the totals of a report, without a tree list."""

from typing import Literal

from pydantic import Field

from uncertainty.study.section import Section
from uncertainty.tables.source import TableSource

Sharing = Literal["species", "all"]


class SharingSection(Section):
    """The keys that say which rows of the table share the same error in a draw."""

    sampling: Literal["row", "species", "all"] = "row"
    wood_density: Sharing = "species"
    biomass_functions: Sharing = "species"
    roots: Sharing = "species"
    carbon_fraction: Sharing = "all"


class AggregatesSection(Section):
    """A table of volume or carbon by species and age class, or of stems by species and diameter."""

    table: TableSource
    year: int = Field(ge=1000, le=3000, strict=True)
    forest_area_ha: float | None = Field(default=None, gt=0)
    shared_by: SharingSection = SharingSection()
    roots_follow_shoots: bool = True  # they have the errors of the carbon above ground, beside their own
    threshold_cm: float | None = Field(default=None, gt=0)  # the smallest diameter that counts
    degrees_of_freedom: int = Field(default=1000, ge=1, strict=True)  # behind the standard errors of stems
