"""The tables under `[products]`."""

from typing import Literal

from pydantic import Field, model_validator

from uncertainty.study.section import Section
from uncertainty.study.values import Amount, Count, GrowthRate, Positive, Schedule, Share, Year
from uncertainty.tables.source import TableSource


class HistorySection(Section):
    """`[products.history]`: the inflow before the statistics begin."""

    first_year: Year = 1900
    growth_rate: GrowthRate | None = None  # default: the published rate for Europe
    base_years: Count | None = None  # default: 5 for a constant inflow, else 1
    support_years: Count = 10
    by: Literal["total", "product"] = "total"


class ProductProjectionSection(Section):
    """`[products.projection]`: the inflow after the statistics end."""

    method: Literal["constant", "growth-rate", "observed-growth", "trend", "harvest", "series"] = "constant"
    growth_rate: GrowthRate | None = None
    base_years: Count = 5
    support_years: Count = 10
    by: Literal["total", "product"] = "total"
    slope: Literal["mean-difference", "least-squares"] = "mean-difference"
    harvest: TableSource | None = None
    series: TableSource | None = None
    fan: GrowthRate | None = None
    fan_year: Year | None = None


class SubstitutionSection(Section):
    """`[products.substitution]`: fossil emissions that wood avoids. Factors default to the published ones."""

    material_t_co2_per_m3: Schedule[Amount] | None = None
    energy_t_co2_per_m3: Schedule[Amount] | None = None
    energy_t_c_per_t_c: Schedule[Amount] | None = None
    energy_recovery_share: Schedule[Share] = 1.0
    potential: bool = False

    @model_validator(mode="after")
    def _one_energy_factor(self) -> "SubstitutionSection":
        if self.energy_t_co2_per_m3 is not None and self.energy_t_c_per_t_c is not None:
            raise ValueError("energy_t_co2_per_m3 and energy_t_c_per_t_c each state the factor. Keep one of them.")
        return self


class MarketSection(Section):
    """`[products.markets.GROUP.NAME]`: one end use of a product group."""

    share: Share
    service_life_years: Positive
    factors: list[Positive] = Field(default=[], max_length=7)  # of ISO 15686; they multiply the service life
    obsolescence: Positive = Field(default=1.0, le=1)


class SurveysSection(Section):
    """`[products.surveys]`: stocks counted in use, as a cross-check of the flows."""

    buildings: TableSource | None = None
    goods: TableSource | None = None
