"""What the report says about the routes: which they are, and by name and count where they do not fit."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from uncertainty.arrays import Flags, Floats
from uncertainty.errors import Finding, format_list
from uncertainty.forest.biomass.catalogue import SUPPLIED, ZELL
from uncertainty.forest.biomass.equation import BiomassEquation, TreeComponent, TreeSizes
from uncertainty.forest.biomass.equation_choice import EquationChoice, SpeciesClass, SpeciesEquations
from uncertainty.forest.biomass.model_error import BiomassPrediction
from uncertainty.forest.defaults import FOREST_DEFAULTS

_TOPICS: dict[str, tuple[Literal["note", "warning"], str]] = {
    "proxy species": ("note", "These use another species' function"),
    "equation": ("note", "These take another route than the one asked for"),
    "missing columns": ("note", "These functions lack a value that they need"),
    "extrapolation": ("warning", "Trees outside the range of a function"),
    "impossible mass": ("warning", "These functions gave no positive mass, and the default route stands in"),
    "weighed trees": ("warning", "These functions are off centre on weighed trees, or miss them too often"),
    "untested functions": ("note", "Too few studies of weighed trees test these, so their errors are assumed"),
}
_MOST_LINES = 3
_STAND_INS = {
    "height_m": "the German mean curve",
    "d7_cm": "the middle form",
    "d03_cm": "the mean curve over diameter",
    "volume_m3": "basal area × height × form factor",
    "age": "an age of {age:g} years",
}


@dataclass
class BiomassFindings:
    """Counts of trees by topic and by the words before and after the count."""

    names: dict[SpeciesClass, list[str]]
    has_heights: bool
    line: Floats  # of each tree in its file, where it has one
    counts: Counter[tuple[str, str, str]] = field(default_factory=Counter)
    lines: dict[tuple[str, str, str], list[int]] = field(default_factory=dict)  # the first few of those counted
    tree_cv: dict[SpeciesClass, float] = field(default_factory=dict)  # the scatter of single trees above ground
    outside: dict[SpeciesClass, Flags] = field(default_factory=dict)  # the range of any of their functions

    def add(self, entry: BiomassPrediction, sizes: TreeSizes) -> None:
        """Note what there is to say about these trees."""
        count, mass, names = len(entry.trees), entry.mass, format_list(self.names[entry.unit])
        label, asked = _label(entry.part, entry.equation), entry.rule.equations[entry.alternative]
        if entry.part == "above_ground":
            share = entry.rule.weights[entry.alternative] * entry.error["tree_cv"]
            self.tree_cv[entry.unit] = self.tree_cv.get(entry.unit, 0.0) + share
        self.outside[entry.unit] = self.outside.get(entry.unit, False) | mass.outside
        if mass.proxy:
            self.counts["proxy species", f"{label} for {names}", f": {mass.proxy}"] += count
        if asked is not entry.equation:
            why = "Burschel's factors include the roots" if entry.part == "roots" else "it has no function for them"
            self.counts["equation", names, f": {label}, not {asked.name}, since {why}"] += count
        key = ("extrapolation", f"{label} for {sizes.setting('group')}", "")
        self.counts[key] += int(np.sum(mass.outside))
        lines = self.line[entry.trees[np.broadcast_to(mass.outside, count)][:_MOST_LINES]]
        self.lines.setdefault(key, []).extend(lines[np.isfinite(lines)].astype(int))
        for column in mass.columns:
            # Gaps that a fitted curve fills are reported with that curve.
            lacking = count * (not self.has_heights) if column == "height_m" else (~(getattr(sizes, column) > 0)).sum()
            stand_in = _STAND_INS[column].format(age=FOREST_DEFAULTS.value("unknown_age_years"))
            self.counts["missing columns", f"{label} lacks {column}", f" and takes {stand_in}"] += int(lacking)
        self._add_verdict(entry, f"{label} for {entry.species}")

    def _add_verdict(self, entry: BiomassPrediction, subject: str) -> None:
        error, count = entry.error, len(entry.trees)
        if error["origin"] == "assumed":
            self.counts["untested functions", subject, ""] += count
        if error["verdict"] in ("misses", "biased") and not entry.own:
            side = "more" if error["bias"] > 0 else "less"
            text = (
                f": {error['studies']} studies weighed {abs(100 * error['bias']):.0f} % {side} than predicted, and the "
                f"95 % interval held {error['studies_held']:.0f} of their totals and {error['trees_held']:.0f} "
                f"of their {error['trees']:.0f} trees"
            )
            self.counts["weighed trees", subject, text] += count

    def add_failures(self, part: TreeComponent, equation: BiomassEquation, sizes: TreeSizes, count: int) -> None:
        """Note trees for which the route failed."""
        self.counts["impossible mass", f"{_label(part, equation)} for {sizes.setting('group')}", ""] += count


def _label(part: TreeComponent, equation: BiomassEquation) -> str:
    return f"roots by {equation.name}" if part == "roots" else equation.name


def _first_lines(surveys: list[BiomassFindings], key: tuple[str, str, str]) -> str:
    lines = next((remarks.lines[key] for remarks in surveys if remarks.lines.get(key)), [])
    return f", first on line {format_list(sorted(lines)[:_MOST_LINES])}" if lines else ""


def findings(surveys: list[BiomassFindings], rules: SpeciesEquations) -> list[Finding]:
    """One finding for each topic, with the trees of all surveys counted together."""
    counts, found = sum((remarks.counts for remarks in surveys), Counter[tuple[str, str, str]]()), []
    for topic, (level, opening) in _TOPICS.items():
        items = [
            f"{before} ({count:,} tree{'s' * (count > 1)}){after}{_first_lines(surveys, (own, before, after))}"
            for (own, before, after), count in counts.items()
            if own == topic
        ]
        found += [Finding(level, topic, f"{opening}: {'; '.join(items)}.")] if items else []
    used = {equation.name for rule in rules.rules.values() for equation in rule.equations}
    idle = [f'biomass.species."{key}"' for key in sorted(rules.unused)]
    idle += [f"biomass.own.{name}" for name in rules.study.biomass.own if name not in used]
    if idle:
        found.append(
            Finding("warning", "unused keys", f"No tree of the inventory falls under {format_list(idle, 20)}.")
        )
    return found


def equation_text(rules: SpeciesEquations, part: TreeComponent, function_type: int) -> str:
    """The routes to one part in words, to follow "taken"."""

    def named(equation: BiomassEquation) -> str:
        if equation is SUPPLIED:
            return "as supplied"
        return f"from {equation.description}" + f" of type {function_type}" * (equation is ZELL)

    def described(rule: EquationChoice) -> str:
        if not rule.choice:
            return named(rule.equations[0])
        weighted = zip(rule.equations, rule.weights, strict=True)
        return "in each draw either " + " or ".join(
            f"{named(equation)} (weight {weight:.2g})" for equation, weight in weighted
        )

    own = sorted((rule for (key, _), rule in rules.rules.items() if key == part), key=lambda rule: rule.species)
    return "; ".join(f"for {rule.species} " * bool(rule.species) + described(rule) for rule in own)
