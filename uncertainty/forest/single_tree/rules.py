"""Which of a study's rules of management holds for each plot, phase and species."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from uncertainty.arrays import Flags, Indices
from uncertainty.errors import suggestion
from uncertainty.forest.single_tree.stands import Stands, reporting_groups
from uncertainty.forest.species import group_column, group_number
from uncertainty.study.schema import Study
from uncertainty.study.single_tree import ManagementRule, Phase

PHASES = get_args(Phase)


class PlacedRule(NamedTuple):
    """A rule and its key in the study."""

    rule: ManagementRule
    key: str
    of_scenario: bool

    @property
    def rank(self) -> tuple[bool, int]:
        """The rule's precedence: a scenario's rule wins, and then the rule with more conditions."""
        return self.of_scenario, self.rule.conditions


def placed_rules(study: Study, scenario: str | None) -> list[PlacedRule]:
    """Return the management rules of a scenario, or the rules of `[projection]` if `scenario` is None."""
    assert study.projection is not None
    rules = study.projection.management if scenario is None else study.scenarios[scenario].management
    key = "projection" if scenario is None else f"scenarios.{scenario}"
    return [PlacedRule(rule, f"{key}.management.{n}", scenario is not None) for n, rule in enumerate(rules, start=1)]


def planted_species(rules: Iterable[PlacedRule], study: Study) -> Indices:
    """Return the species groups that the rules plant."""
    names = []
    for rule, key, _ in rules:
        if isinstance(rule.regeneration, dict):
            _refuse_unknown(rule.regeneration, group_column("group"), f"{key}.regeneration", study)
            names += [name for name, share in rule.regeneration.items() if share]
    return np.array([group_number(name) for name in names], dtype=np.int64)


def chosen_plots(placed: PlacedRule, stands: Stands, study: Study) -> Flags:
    """Flag the plots that meet the rule's conditions."""
    rule, key, chosen = placed.rule, placed.key, np.ones(len(stands.rows), dtype=bool)
    _refuse_unknown(rule.stand or (), reporting_groups(), f"{key}.stand", study)
    _refuse_unknown(rule.species or (), group_column("group"), f"{key}.species", study)
    for domain, wanted in rule.plots.items():
        if f"by_{domain}" not in stands.plots:
            raise study.error(f"{key}.plots", f'the plots have no domain "{domain}". Add it to inventory.domains.')
        column, labels = stands.plots[f"by_{domain}"], [str(label) for label in wanted]
        _refuse_unknown(labels, [str(label) for label in column.cat.categories], f"{key}.plots.{domain}", study)
        chosen &= column.astype(str).isin(labels).to_numpy()
    if rule.stand or rule.mixture:
        for stand_types, allowed in zip(stands.types(), (rule.stand, rule.mixture), strict=True):
            chosen &= stand_types.isin(allowed).to_numpy() if allowed else True
    return chosen


def resolve_setting(rules: Sequence[PlacedRule], setting: str, species: Indices, study: Study) -> NDArray[Any]:
    """Return a setting by (phase, species), from the rule of highest rank that sets it, or else None.

    Two rules of equal rank that disagree are refused.
    """
    shape, names = (len(PHASES), len(species)), group_column("group")[species]
    setters = sorted((placed for placed in rules if setting in placed.rule.settings), key=lambda placed: placed.rank)
    values, winner, rival = np.full(shape, None), np.full(shape, -1), np.full(shape, -1)
    for number, (rule, _, _) in enumerate(setters):
        cells = np.outer(np.isin(PHASES, rule.phase or PHASES), np.isin(names, rule.species or names))
        equals = np.isin(winner, [n for n in range(number) if setters[n].rank == setters[number].rank])
        differs = np.isin(
            winner, [n for n in range(number) if setters[n].rule.settings[setting] != rule.settings[setting]]
        )
        rival = np.where(cells, np.where(equals, np.where(differs, number, rival), -1), rival)
        winner[cells & ~equals], values[cells & ~equals] = number, rule.settings[setting]
    if (rival >= 0).any():
        first, second = (setters[numbers[rival >= 0][0]] for numbers in (winner, rival))
        raise study.error(
            second.key,
            f"it sets {setting} to {second.rule.settings[setting]} where {first.key} sets it to "
            f"{first.rule.settings[setting]}, and both have as many conditions. Narrow one of them, or add a rule "
            "for the stands that meet both.",
        )
    return values


def _refuse_unknown(given: Iterable[str], known: Iterable[str], key: str, study: Study) -> None:
    known = list(known)
    for name in given:
        if name not in known:
            raise study.error(key, f'"{name}" is not known. {suggestion(name, known)}')
