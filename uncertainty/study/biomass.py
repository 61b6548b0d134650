"""`[biomass]`: the equations and factors that convert a tree's measurements to biomass and carbon."""

import re
from typing import Annotated, Literal, TypeAlias

from pydantic import Field, ValidationInfo, field_validator, model_validator

from uncertainty.errors import suggestion
from uncertainty.study.section import Section
from uncertainty.tables.source import TableSource

FUNCTIONS = (
    *("zell-2008", "zell-2008-volume", "de-nfi", "fabio", "burschel-1993", "ipcc-2006", "klein-schulz-2012"),
    *("pretzsch-2000", "fiedler-1986", "poeppel-1989", "wutzler-2008", "hochbichler-2002", "bartelink-1997"),
    "supplied",
)
ROOTS = ("ratio", "klein-schulz-2012", "de-nfi", "fabio", "dieter-elsasser-2002", "ipcc-2006")

EquationWeights: TypeAlias = str | dict[str, Annotated[float, Field(gt=0)]]  # one name, or weights by name
RootEquationWeights: TypeAlias = (
    EquationWeights | Annotated[float, Field(gt=0, le=2, strict=True)]
)  # or the ratio of root to shoot
Densities: TypeAlias = Literal["klein-schulz-2012", "ipcc-2006"]
_CarbonFraction: TypeAlias = Annotated[float, Field(gt=0.3, lt=0.7)]


class OwnFunction(Section):
    """The user's function: kg = exp(ln_factor) · dbh_cm ^ dbh_exponent · height_m ^ height_exponent."""

    ln_factor: float | None = None
    dbh_exponent: float | None = None
    height_exponent: float | None = None
    covariance: list[list[float]] | None = None  # of the coefficients, in this order
    sample: TableSource | None = None  # in place of all the keys above: one column for each coefficient
    model_cv: float | None = Field(default=None, ge=0, le=1)  # the error that all trees of a forest share
    tree_cv: float | None = Field(default=None, ge=0, le=1)  # the scatter of single trees
    dbh_range_cm: tuple[float, float] | None = None
    height_range_m: tuple[float, float] | None = None
    reference: str = ""

    @field_validator("dbh_range_cm", "height_range_m")
    @classmethod
    def _rises(cls, limits: tuple[float, float] | None) -> tuple[float, float] | None:
        if limits and not 0 <= limits[0] < limits[1]:
            raise ValueError("give the least value, then the greatest, like [7, 60].")
        return limits

    @model_validator(mode="after")
    def _has_coefficients(self) -> "OwnFunction":
        coefficients = (self.ln_factor, self.dbh_exponent, self.height_exponent, self.covariance)
        if self.sample and any(key is not None for key in coefficients):
            raise ValueError("a sample holds the coefficients and their errors. Remove it, or remove those keys.")
        if not self.sample and None in coefficients[:2]:
            raise ValueError("the coefficients are missing. Add ln_factor and dbh_exponent, or a sample.")
        return self


class SpeciesBiomass(Section):
    """The keys that replace those of `[biomass]` for one species or species group."""

    functions: EquationWeights | None = None
    roots: RootEquationWeights | None = None
    carbon_fraction: _CarbonFraction | None = None


class BiomassSection(Section):
    """The choice of biomass equations and conversion factors for all trees."""

    own: dict[str, OwnFunction] = {}  # first, so that the other keys can be held against its names
    functions: EquationWeights = "zell-2008"
    function_type: Literal[1, 2, 3, 4] | None = None  # of Zell's; by default the best that the columns allow
    roots: RootEquationWeights | None = None  # by default "ratio", or with "supplied" the layout's own roots
    densities: Densities = "klein-schulz-2012"
    carbon_fraction: _CarbonFraction | None = None
    errors: Literal["shared", "independent"] = "shared"  # the second has no common part, no lean and fewer proxies
    species: dict[str, SpeciesBiomass] = {}

    @field_validator("own")
    @classmethod
    def _has_free_names(cls, own: dict[str, OwnFunction]) -> dict[str, OwnFunction]:
        for name in own:
            if name in (*FUNCTIONS, *ROOTS) or not re.fullmatch(r"[A-Za-z0-9_-]{1,60}", name):
                raise ValueError(f'"{name}" is taken or no name. Use a new one of up to 60 letters, digits, - and _.')
        return own

    @field_validator("functions", "roots")
    @classmethod
    def _names_known_equations(cls, given: RootEquationWeights, info: ValidationInfo) -> RootEquationWeights:
        _refuse_unknown(given, str(info.field_name), info)
        return given

    @field_validator("species")
    @classmethod
    def _species_name_routes(cls, given: dict[str, SpeciesBiomass], info: ValidationInfo) -> dict[str, SpeciesBiomass]:
        for species, keys in given.items():
            for key in ("functions", "roots"):
                _refuse_unknown(getattr(keys, key), key, info, f'{key} of "{species}": ')
        return given


def _refuse_unknown(given: RootEquationWeights | None, key: str, info: ValidationInfo, place: str = "") -> None:
    if given == {}:
        raise ValueError(f'{place}name the alternatives with their weights, like {{ "de-nfi" = 1, "fabio" = 1 }}.')
    if "own" not in info.data or not isinstance(given, str | dict):  # a faulty `own` has its own message
        return
    known = (*(ROOTS if key == "roots" else FUNCTIONS), *info.data["own"])
    for name in [given] if isinstance(given, str) else given:
        if name not in known:
            raise ValueError(f'{place}"{name}" is not known. {suggestion(name, known)}')
