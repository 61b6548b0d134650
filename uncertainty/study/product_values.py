"""The kinds of value that the keys of `[products]` take."""

from collections.abc import Sequence
from typing import Annotated, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import Discriminator, Field, Tag

Year: TypeAlias = Annotated[int, Field(ge=1500, le=2500)]
Count: TypeAlias = Annotated[int, Field(ge=1, strict=True)]
Share: TypeAlias = Annotated[float, Field(ge=0, le=1)]
Positive: TypeAlias = Annotated[float, Field(gt=0, le=10_000)]  # a lifetime in years, or a factor
Amount: TypeAlias = Annotated[float, Field(ge=0)]
GrowthRate: TypeAlias = Annotated[float, Field(ge=-0.25, le=0.25)]  # a fraction a year; the limits catch per cent

Single = TypeVar("Single")
Table = TypeVar("Table")


def _shape(given: object) -> str:
    return "<table>" if isinstance(given, dict) else "<single>"


# Unlike a plain union, this reports only the faults of the form that the user wrote.
OneOrTable: TypeAlias = Annotated[
    Annotated[Single, Tag("<single>")] | Annotated[Table, Tag("<table>")], Discriminator(_shape)
]
Schedule: TypeAlias = OneOrTable[Single, Annotated[dict[Year, Single], Field(min_length=1)]]
"""One number for all years, or numbers by year: `{ 2020 = 1.0, 2050 = 0.4 }`."""


def by_year(schedule: float | dict[int, float], years: Sequence[int]) -> NDArray[np.float64]:
    """A schedule's value in each year: linear between its years, and the nearest value outside them."""
    if not isinstance(schedule, dict):
        return np.full(len(years), float(schedule))
    return np.interp(years, sorted(schedule), [schedule[year] for year in sorted(schedule)])
