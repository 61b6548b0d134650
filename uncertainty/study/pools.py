"""`[climate]`, `[dead_wood]`, `[soil]` and `[regeneration]`."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from uncertainty.study.section import Section
from uncertainty.tables.source import TableSource

DecayModel = Literal["zell-mixed", "zell-covariate", "zell-simple", "fabio", "klein-schulz"]
SoilModel = Literal["yasso05", "yasso07", "yasso15", "yasso20", "constant"]
Weight = Annotated[float, Field(ge=0)]

CLIMATE_RANGES = {  # of the keys, and of the columns of the table
    "mean_temperature_c": (-20, 35),
    "temperature_amplitude_c": (0, 35),
    "precipitation_mm": (50, 12_000),
    "july_temperature_c": (-5, 40),
    "july_precipitation_mm": (0, 3000),
    "degree_days": (0, 13_000),
    "summer_drought_mm": (-2000, 6000),
}


def _climate_key(key: str, default: float | None = None) -> Any:
    return Field(default=default, ge=CLIMATE_RANGES[key][0], le=CLIMATE_RANGES[key][1])


class ClimateSection(Section):
    """The climate in which dead wood and litter decay. Keys without a value are derived from the first three."""

    mean_temperature_c: float = _climate_key("mean_temperature_c", 8.5)
    temperature_amplitude_c: float = _climate_key("temperature_amplitude_c", 9.0)  # half of warmest minus coldest month
    precipitation_mm: float = _climate_key("precipitation_mm", 800.0)
    july_temperature_c: float | None = _climate_key("july_temperature_c")
    july_precipitation_mm: float | None = _climate_key("july_precipitation_mm")
    degree_days: float | None = _climate_key("degree_days")  # above 0 °C
    summer_drought_mm: float = _climate_key("summer_drought_mm", -100.0)  # rain less potential evaporation, May to Sep.
    table: TableSource | None = None  # the same by stratum, by year or by both
    by: str = "stratum"  # the column, of the table and of the plots, that names the strata


class _PoolSection(Section):
    model: Any
    stocks: TableSource | None = None  # as measured
    initial_t_c_per_ha: float | None = None  # without either, `projection.pool_start` gives the opening stock
    fit_to_stock: bool | None = None  # by default true, unless `projection.pool_start` is "steady-state"

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.stocks and self.initial_t_c_per_ha is not None:
            raise ValueError("stocks and initial_t_c_per_ha each give the opening stock. Keep one of them.")
        if not self.weights:
            raise ValueError("model has no alternative with a weight above 0. Give one, or remove the key.")
        return self

    @property
    def weights(self) -> dict[str, float]:
        """The models that a draw can pick, with weights that sum to 1."""
        given = self.model if isinstance(self.model, Mapping) else {self.model: 1.0}
        return {name: weight / sum(given.values()) for name, weight in given.items() if weight}

    @property
    def only_measures(self) -> bool:
        """Whether the section only gives a measured stock, and has no key that needs a projection."""
        return self.model_copy(update={"stocks": None}).model_dump() == type(self).model_validate({}).model_dump()


class DeadWoodSection(_PoolSection):
    """The dead wood pool: dead stems, and the stumps and tops that are left at harvest."""

    model: DecayModel | dict[DecayModel, Weight] = "zell-mixed"
    initial_t_c_per_ha: float | None = Field(default=None, ge=0, le=1000)
    diameter_cm: float = Field(default=20.0, gt=0, le=150)
    collection: bool | None = None  # whether some dead wood leaves the forest; the default is as for `fit_to_stock`


class SoilSection(_PoolSection):
    """The litter and soil organic carbon pools."""

    model: SoilModel | dict[SoilModel, Weight] = "yasso15"
    initial_t_c_per_ha: float | None = Field(default=None, ge=0, le=5000)
    extra_litter_t_c_per_ha: float = Field(default=0.0, ge=0, le=20)  # a year, from fine roots and ground plants


class RegenerationSection(Section):
    """Young plants from 50 cm of height to 7 cm of diameter."""

    stems: TableSource
