"""`[optimize]`: the prices, and the limits within which the harvest is chosen."""

from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from uncertainty.coefficients import coefficient_rows
from uncertainty.errors import format_list
from uncertainty.study.section import Section
from uncertainty.tables.source import TableSource

_MOST_VALUES = 100


def _published(key: str) -> list[float]:
    return [float(word) for word in coefficient_rows("optimization_defaults")[key]["value"].split()]


def _number(key: str, **limits: Any) -> Any:
    return Field(default_factory=lambda: _published(key)[0], validate_default=True, **limits)


def _numbers(key: str) -> Any:
    return Field(default_factory=lambda: _published(key), min_length=1, max_length=_MOST_VALUES)


class OptimizeSection(Section):
    """The prices and constraints of the harvest optimisation. Rates and shares are fractions.

    The defaults are those of Zell (2008), from coefficients/optimization_defaults.csv.
    """

    timber_prices: TableSource
    currency: str = Field(default="EUR", min_length=1, max_length=12)  # a label
    interest_rates: list[Annotated[float, Field(ge=0)]] = _numbers("interest_rates")
    carbon_prices_per_t_c: list[Annotated[float, Field(ge=0, le=1e9)]] = _numbers("carbon_prices_per_t_c")
    timber_price_levels: list[Annotated[float, Field(gt=0, le=10)]] = _numbers("timber_price_levels")
    cost_inflation: float = _number("cost_inflation")
    carbon_discount_rate: float = _number("carbon_discount_rate", ge=0)
    step_years: int = _number("step_years", ge=1)
    fixed_below_dbh_cm: float = _number("fixed_below_dbh_cm", ge=0)
    harvest_change_min: float = _number("harvest_change_min", ge=0, le=1)  # a factor from step to step
    harvest_change_max: float = _number("harvest_change_max", ge=1, le=2)
    harvest_floor: float = _number("harvest_floor", ge=0, le=1)  # the first step cuts just the current harvest
    stock_floor: float = _number("stock_floor", ge=0, le=5)
    target_sinks_t_c_per_ha: list[float] = Field(default=[], max_length=_MOST_VALUES)  # a year
    band_interest_rate: float | None = None  # by default the middle one
    band_timber_price_level: float | None = None
    reoptimized_draws: int = Field(default=64, ge=0, le=100_000, strict=True)

    @field_validator("interest_rates", "cost_inflation", "carbon_discount_rate")
    @classmethod
    def _is_a_fraction(cls, given: float | list[float]) -> float | list[float]:
        for rate in given if isinstance(given, list) else [given]:
            if abs(rate) >= 0.5:
                raise ValueError(f"{rate:g} is {100 * rate:g} % a year. For {rate:g} %, write {rate / 100:g}.")
        return given

    @field_validator("interest_rates", "carbon_prices_per_t_c", "timber_price_levels", "target_sinks_t_c_per_ha")
    @classmethod
    def _in_order(cls, given: list[float]) -> list[float]:
        return sorted(set(given))

    @model_validator(mode="after")
    def _has_its_band_on_the_grid(self) -> Self:
        for key in ("interest_rate", "timber_price_level"):
            chosen, known = getattr(self, f"band_{key}"), getattr(self, f"{key}s")
            if chosen is not None and chosen not in known:
                raise ValueError(
                    f"band_{key} is {chosen:g}, which is not among the {key}s ({format_list(known, 12)}). Add it there."
                )
        return self

    @property
    def band_terms(self) -> tuple[float, float]:
        """The interest rate and the level of timber prices for which uncertainty intervals are computed."""
        rates, levels, rate = self.interest_rates, self.timber_price_levels, self.band_interest_rate
        return rates[len(rates) // 2] if rate is None else rate, self.band_timber_price_level or levels[
            len(levels) // 2
        ]
