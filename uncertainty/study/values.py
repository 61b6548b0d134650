"""The types of value that several sections share, such as years, shares and schedules by year."""

from collections.abc import Sequence
from typing import Annotated, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

FIRST_YEAR = 1500

Year: TypeAlias = Annotated[int, Field(ge=FIRST_YEAR, le=2500)]
Count: TypeAlias = Annotated[int, Field(ge=1, strict=True)]
Share: TypeAlias = Annotated[float, Field(ge=0, le=1)]
Positive: TypeAlias = Annotated[float, Field(gt=0, le=10_000)]  # a lifetime in years, or a factor
Amount: TypeAlias = Annotated[float, Field(ge=0)]
GrowthRate: TypeAlias = Annotated[float, Field(ge=-0.25, le=0.25)]  # a fraction a year; the limits catch per cent

Single = TypeVar("Single")
Schedule: TypeAlias = Single | Annotated[dict[Year, Single], Field(min_length=1)]
"""One number for all years, or numbers by year: `{ 2020 = 1.0, 2050 = 0.4 }`."""


def by_year(schedule: float | dict[int, float], years: Sequence[int]) -> NDArray[np.float64]:
    """Interpolate a schedule linearly to these years. Outside its own years, the nearest value holds."""
    if not isinstance(schedule, dict):
        return np.full(len(years), float(schedule))
    return np.interp(years, sorted(schedule), [schedule[year] for year in sorted(schedule)])
