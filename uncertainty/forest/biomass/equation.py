"""What every equation takes and gives: the sizes of trees of one species, and their mass with its log-slopes."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from uncertainty.arrays import Flags, Floats, Indices
from uncertainty.coefficients import coefficient_rows
from uncertainty.forest.defaults import FOREST_DEFAULTS
from uncertainty.forest.species import group_column, group_number, stem_volume_m3
from uncertainty.sampling.overrides import overridden
from uncertainty.sampling.parameter import Parameter
from uncertainty.study.biomass import Densities
from uncertainty.study.schema import Study

TreeComponent: TypeAlias = Literal["above_ground", "roots"]

_STEP = 1e-6  # of the logarithm of a size


class TreeSizes(NamedTuple):
    """Trees of one species group. Diameter and height are complete; the rest is NaN where unknown."""

    group: int
    taxon: str  # of the German inventory's functions
    dbh_cm: Floats
    height_m: Floats
    d7_cm: Floats
    d03_cm: Floats
    age: Floats
    last_age: Floats  # at the last survey, so the same at every visit
    volume_m3: Floats
    biomass_kg: Floats  # above ground: as supplied, or for an equation to the roots as computed
    stand_per_ha: Floats  # of all trees of the plot: m³, or for an equation to the roots t above ground

    @classmethod
    def of(cls, group: int, taxon: str = "", **columns: Floats) -> "TreeSizes":
        """Columns that are left out are unknown."""
        unknown = np.full(len(columns["dbh_cm"]), np.nan)
        return cls(
            group, taxon or group_column("nfi_taxon")[group], *(columns.get(c, unknown) for c in cls._fields[2:])
        )

    @property
    def species(self) -> str:
        """The one of Zell's eight species that stands for the group."""
        return str(group_column("zell_function")[self.group])

    @property
    def stem_m3(self) -> Floats:
        """The supplied volume, or where there is none that of the form factor."""
        computed = stem_volume_m3(np.array(self.group), self.dbh_cm, self.height_m)
        return np.where(self.volume_m3 > 0, self.volume_m3, computed)

    def group_value(self, column: str) -> Any:
        """The group's cell of coefficients/biomass_groups.csv, or else of species_groups.csv."""
        return _settings()[self.group][column]

    def proxy_group(self, column: str) -> str:
        """The first group with the same setting, for which its function was made; "" if that is this group."""
        first = next(row["group"] for row in _settings() if row[column] == self.group_value(column))
        return "" if first == self.group_value("group") else str(first)


@functools.cache
def _settings() -> list[dict[str, Any]]:
    return [row | coefficient_rows("biomass_groups")[key] for key, row in coefficient_rows("species_groups").items()]


def known_age(age: Floats) -> Floats:
    """The ages, with the assumed one where they are unknown."""
    return np.where(np.isnan(age), FOREST_DEFAULTS.value("unknown_age_years"), age)


class BiomassSettings(NamedTuple):
    """What a study decides for all equations."""

    function_type: int = 3  # of Zell's
    densities: Densities = "klein-schulz-2012"
    study: Study | None = None

    def point(self, parameter: Parameter) -> Floats:
        """The parameter's point value, as the study wants it."""
        return (overridden(parameter, self.study) if self.study else parameter).distribution.point

    def density_t_per_m3(self, group: int) -> float:
        """The basic density. For Zell's own species it is by default the one inside his functions, to the digit."""
        row = _settings()[group]
        if self.densities == "ipcc-2006" and not math.isnan(row["ipcc_density_t_per_m3"]):
            return float(row["ipcc_density_t_per_m3"])
        species, column = row["zell_function"], "basic_density_t_per_m3"
        ratio = row[column] / _settings()[group_number(species)][column]
        return float(coefficient_rows("zell_species")[species][column] * ratio)


class Elasticities(NamedTuple):
    """The slopes of ln mass on the logarithms of the sizes."""

    dbh: Floats | float
    height: Floats | float
    filled_height: Floats | float  # less what comes through supplied values, which no filled height changes


class CoefficientSensitivity(NamedTuple):
    """The slope of ln mass on one of a parameter's coefficients, or on the logarithm of a factor."""

    parameter: Parameter
    coefficient: Indices | int
    slope: Floats | float


class DryMass(NamedTuple):
    """Dry mass at the point values, how it answers to the draws, and what the report should say about it."""

    kg: Floats
    elasticities: Elasticities
    slopes: tuple[CoefficientSensitivity, ...] = ()
    shoot_exponent: Floats | float | None = None  # for roots that follow from the mass above ground
    columns: tuple[str, ...] = ()  # those beside dbh_cm that it needs
    outside: Flags = False  # the range of the function
    proxy: str = ""  # the other species whose function it is


@dataclass(frozen=True)
class BiomassEquation:
    """One way to a part of the tree."""

    name: str
    description: str  # follows "taken from"
    predict: Callable[[TreeSizes, BiomassSettings], DryMass]
    groups: tuple[str, ...] = ()  # the only species groups that it serves, if not all
    per_stand: bool = False  # it needs `stand_per_ha`
    includes_roots: bool = False


def with_elasticities(kilograms: Callable[[TreeSizes], Floats], sizes: TreeSizes) -> tuple[Floats, Elasticities]:
    """A function's values and exponents. All diameters move together, and a supplied volume moves as d² h."""
    kg, step = kilograms(sizes), math.exp(_STEP)

    def exponent(**moved: Floats) -> Floats:
        return np.log(kilograms(sizes._replace(**moved)) / kg) / _STEP  # type: ignore[arg-type]

    diameters = {column: getattr(sizes, column) * step for column in ("dbh_cm", "d7_cm", "d03_cm")}
    filled = height = exponent(height_m=sizes.height_m * step)
    if (sizes.volume_m3 > 0).any():
        height = exponent(height_m=sizes.height_m * step, volume_m3=sizes.volume_m3 * step)
    return kg, Elasticities(exponent(**diameters, volume_m3=sizes.volume_m3 * step**2), height, filled)
