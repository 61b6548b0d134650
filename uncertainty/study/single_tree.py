"""`[projection.single_tree]` and the rules of `management`."""

from typing import Annotated, Any, Literal, TypeVar

from pydantic import BeforeValidator, Field, model_validator

from uncertainty.study.section import Section

Item = TypeVar("Item")
OneOrMore = Annotated[
    list[Item], BeforeValidator(lambda given: given if isinstance(given, list) else [given]), Field(min_length=1)
]
Phase = Literal["tending", "thinning", "stock-care", "harvest"]
Mixture = Literal["pure", "with-broadleaves", "with-conifers"]

TREE_SETTINGS = ("thinning_from_cm", "thinning_to_cm", "thinning_share", "target_dbh_cm", "target_share")
PLOT_SETTINGS = ("clear_fell_age_years", "planted_stems_per_ha", "regeneration", "set_aside")
_SUM_TOLERANCE = 1e-6


class ManagementRule(Section):
    """A rule that sets the thinning, felling or regeneration of some plots and trees, by default of all."""

    plots: dict[str, OneOrMore[str | int]] = {}  # labels by the name of a domain, such as the owner
    stand: OneOrMore[str] | None = None  # the leading reporting group at the start
    mixture: OneOrMore[Mixture] | None = None
    phase: OneOrMore[Phase] | None = None
    species: OneOrMore[str] | None = None  # the species group of the tree

    thinning_from_cm: float | None = Field(default=None, ge=0, le=1000)
    thinning_to_cm: float | None = Field(default=None, gt=0, le=1000)
    thinning_share: float | None = Field(default=None, ge=0, le=1)  # of the stems, at each turn
    target_dbh_cm: float | None = Field(default=None, gt=0, le=1000)
    target_share: float | None = Field(default=None, ge=0, le=1)
    clear_fell_age_years: Literal[False] | Annotated[float, Field(ge=30, le=1000)] | None = None
    planted_stems_per_ha: float | None = Field(default=None, ge=0, le=10_000)
    regeneration: Literal["natural"] | dict[str, Annotated[float, Field(ge=0, le=1)]] | None = None
    set_aside: bool | None = None

    @property
    def conditions(self) -> int:
        """The number of conditions that the rule has. Where two rules apply, the one with more conditions wins."""
        return len(self.plots) + sum(bool(part) for part in (self.stand, self.mixture, self.phase, self.species))

    @property
    def settings(self) -> dict[str, Any]:
        """The management settings that the rule gives, by key."""
        return {key: value for key in (*TREE_SETTINGS, *PLOT_SETTINGS) if (value := getattr(self, key)) is not None}

    @model_validator(mode="after")
    def _is_consistent(self) -> "ManagementRule":
        given = self.settings
        if not given:
            raise ValueError("this rule sets nothing. Add a key such as target_dbh_cm, or remove the rule.")
        if (self.phase or self.species) and (whole := [key for key in PLOT_SETTINGS if key in given]):
            raise ValueError(f"{whole[0]} holds for a whole plot, not by phase or species. Choose plots with `stand`.")
        if self.set_aside and (cuts := [key for key in (*TREE_SETTINGS, "clear_fell_age_years") if given.get(key)]):
            raise ValueError(f"set_aside rules out the harvest that {cuts[0]} asks for. Remove one of the two.")
        if self.thinning_to_cm and self.target_dbh_cm and self.thinning_to_cm > self.target_dbh_cm:
            raise ValueError("thinning_to_cm lies above target_dbh_cm, where thinning ends. Lower it.")
        if isinstance(self.regeneration, dict) and abs((total := sum(self.regeneration.values())) - 1) > _SUM_TOLERANCE:
            raise ValueError(f"the shares of regeneration sum to {total:g}. Make them sum to 1.")
        return self


class SingleTreeSection(Section):
    """The settings of the single-tree growth model."""

    coefficients: Literal["calibrated", "published"] | None = None  # by default calibrated where that is possible
    site_index: Annotated[float, Field(ge=0, le=100)] | str | None = (
        None  # a number or a domain; by default from growth
    )
    # With calibrated coefficients: the shares felled by species and diameter, or one factor on the default rules.
    harvest: Literal["observed", "default-rules"] = "observed"
    stochastic: bool = False
    stochastic_area_ha: float = Field(default=1.0, ge=0.001, le=10)
    cohorts: int = Field(default=40, ge=1, le=1000, strict=True)  # the most that a plot starts with
    recruit_cohorts: int = Field(default=8, ge=2, le=1000, strict=True)
