"""Refuse a key that nothing would read: the user believes that it acts."""

from collections.abc import Callable, Iterable
from typing import Literal, TypeAlias

from uncertainty.hwp.approaches import DOMESTIC_HARVEST, PRODUCTION
from uncertainty.hwp.cases import ProductsCase, holds, stated_keys
from uncertainty.hwp.timeline import FROM_HISTORY
from uncertainty.study.products import ProductsSection

Kind: TypeAlias = Literal["statistics", "forest", "joined"]
_Condition: TypeAlias = tuple[str, Callable[[ProductsSection], bool]]  # what a key needs, in words and as a test

_OF_FOREST = ("allocation", "shares", "cascade", "substitution")
_OF_STATISTICS = (
    *("area", "absent_items", "gaps", "approach", "carbon_factors", "recovered_paper_rate", "forest_activity"),
    *("deforestation_share", "afforestation_share", "split_exports", "export_half_lives"),
    *("start_year", "last_data_year", "history", "projection"),
)
_NOT_WITH_FOREST = ("surveys", "end_year", "projection.fan", "projection.series", "projection.growth_rate")


def _method(*methods: str) -> _Condition:
    return f'projection.method = "{methods[0]}"', lambda settings: settings.projection.method in methods


def _start(*rules: str) -> _Condition:
    return f'initial_stock = "{rules[0]}"', lambda settings: settings.initial_stock in rules


def _approach(*approaches: str) -> _Condition:
    return f'approach = "{approaches[0]}"', lambda settings: settings.approach in approaches


_CONDITIONS: dict[str, _Condition] = {
    "markets": ('half_lives = "markets"', lambda s: "markets" in (s.half_lives, s.export_half_lives)),
    "initial_stock_t_c": _start("given"),
    "history": _start(*FROM_HISTORY),
    "history.growth_rate": _start("growth-rate"),
    "history.support_years": _start("observed-growth"),
    "history.by": _start("observed-growth"),
    "recovered_paper_rate": _approach(*DOMESTIC_HARVEST),
    **dict.fromkeys(("forest_activity", "deforestation_share", "afforestation_share"), _approach("activity-based")),
    "export_half_lives": (
        "split_exports = true and a production approach",
        lambda s: s.split_exports and s.approach in PRODUCTION,
    ),
    "projection.growth_rate": _method("growth-rate"),
    "projection.support_years": _method("observed-growth", "trend"),
    "projection.by": _method("observed-growth", "trend"),
    "projection.slope": _method("trend"),
    "projection.series": _method("series"),
    "projection.fan_year": ("projection.fan", lambda s: bool(s.projection.fan)),
}


def check_unused_keys(cases: list[ProductsCase], kind: Kind) -> None:
    """A key must act in at least one scenario or alternative."""
    if kind == "statistics":
        _refuse(cases, _OF_FOREST, "this key is for a forest's harvest. Remove it, or add [inventory].")
        conditions = _CONDITIONS | {"projection.harvest": _method("harvest")}
    else:
        _refuse(cases, _NOT_WITH_FOREST, "this key has no effect in a forest study. Remove it.")
        conditions = _CONDITIONS
    if kind == "forest":
        _refuse(cases, _OF_STATISTICS, "this key is for national statistics. Remove it, or name them with activity.")
    for key, (needed, applies) in conditions.items():
        if not any(applies(case.settings) for case in cases):
            _refuse(cases, [key], f"this key has no effect without {needed}. Add that, or remove the key.")
    for case in cases:
        settings = case.settings
        if kind == "forest" and settings.initial_stock in FROM_HISTORY:
            message = 'this rule needs statistics. Name them with activity, or use "steady-state", "zero" or "given".'
            raise case.error("initial_stock", message)
        if kind != "statistics" and settings.detail == "item":
            raise case.error("detail", 'a forest study knows no single items. Use "group".')
        if (
            kind == "joined"
            and holds(stated_keys(settings), "projection.method")
            and not _method("harvest")[1](settings)
        ):
            raise case.error("projection.method", "in a forest study the inflow follows the harvest. Remove this key.")


def _refuse(cases: list[ProductsCase], keys: Iterable[str], message: str) -> None:
    for case in cases:
        for key in keys:
            if holds(stated_keys(case.settings), key):
                raise case.error(key, message)
