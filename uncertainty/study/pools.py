"""`[climate]`, `[dead_wood]` and `[soil]`."""

from pydantic import Field

from uncertainty.study.section import Section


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
