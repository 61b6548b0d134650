"""The settings in force for each scenario and each weighted alternative."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import ValidationError

from uncertainty.arrays import Floats
from uncertainty.core.choice import WeightedChoice
from uncertainty.errors import InputError
from uncertainty.study.loading import first_fault
from uncertainty.study.products import ProductsSection
from uncertainty.study.schema import Study
from uncertainty.study.section import Section

# Files get their checksums from `[products]`, and the other keys shape the parameters or the results.
_SAME_THROUGHOUT = (
    *("activity", "area", "absent_items", "gaps", "surveys", "projection.harvest", "projection.series"),
    *("allocation", "markets", "alternatives", "detail", "split_exports", "end_year"),
    *("projection.fan", "substitution.potential"),
)
_RIVAL_KEYS = {"energy_t_co2_per_m3": "energy_t_c_per_t_c", "energy_t_c_per_t_c": "energy_t_co2_per_m3"}


@dataclass(frozen=True)
class ProductsCase:
    """`[products]` with the changes of one alternative, then those of one scenario."""

    settings: ProductsSection
    before: ProductsSection  # without the scenario's changes
    study_name: str
    scenario: str
    alternative: str = ""
    harvest_factor: float = 1.0
    changes: tuple[tuple[str, Mapping[str, Any]], ...] = ()  # each with its place in the study

    def error(self, key: str, message: str) -> InputError:
        """An error that names the key where this case got it from."""
        places = [place for place, change in self.changes if holds(change, ".".join(key.split(".")[:2]))]
        return InputError(f"{self.study_name}, {places[-1] if places else 'products'}.{key}: {message}")


def study_cases(study: Study) -> dict[str, list[ProductsCase]]:
    """By scenario, one case for each alternative, or one if there are none."""
    base = study.products or ProductsSection()
    alternatives = {
        name: (f"products.alternatives.{name}", {key: value for key, value in keys.items() if key != "weight"})
        for name, keys in base.alternatives.items()
    } or {"": ("products", {})}
    cases: dict[str, list[ProductsCase]] = {}
    for name, scenario in study.scenarios.items():
        for alternative, first in alternatives.items():
            second = (f"scenarios.{name}.products", scenario.products or {})
            before = _changed(base, *first, study)
            settings = _changed(before, *second, study)
            case = ProductsCase(
                settings, before, study.name, name, alternative, scenario.harvest_factor, (first, second)
            )
            cases.setdefault(name, []).append(case)
    return cases


def method_choice(study: Study) -> WeightedChoice:
    """Return the choice between the `[products.alternatives]`. It has no weights if the study has no alternatives."""
    alternatives = study.products.alternatives if study.products else {}
    weights = {name: keys.get("weight", 1.0) for name, keys in alternatives.items()}
    for name, weight in weights.items():
        if type(weight) not in (int, float) or not 0 < weight < math.inf:
            raise study.error(f"products.alternatives.{name}.weight", f"{weight!r} should be a number above 0.")
    return WeightedChoice("product_method", "products_choice", weights)


def stacked(scenarios: Sequence[dict[str, Floats]]) -> dict[str, Floats]:
    """The results of all scenarios, with the scenario as the first axis."""
    if len(scenarios) == 1:
        return {name: result[None] for name, result in scenarios[0].items()}
    return {name: np.stack([results[name] for results in scenarios]) for name in scenarios[0]}


def holds(keys: Mapping[str, Any], dotted: str) -> bool:
    """Whether nested tables have a key such as `projection.method`."""
    first, _, rest = dotted.partition(".")
    return first in keys and (not rest or (isinstance(keys[first], Mapping) and holds(keys[first], rest)))


def stated_keys(section: Section) -> dict[str, Any]:
    """The keys that the user wrote, as nested tables."""
    return {key: stated_keys(value) if isinstance(value, Section) else value for key, value in _stated(section)}


def _stated(section: Section) -> Iterator[tuple[str, Any]]:
    return ((key, value) for key, value in section if key in section.model_fields_set)


def _changed(settings: ProductsSection, place: str, change: Mapping[str, Any], study: Study) -> ProductsSection:
    for key in _SAME_THROUGHOUT:
        if holds(change, key):
            raise study.error(f"{place}.{key}", "this key is the same throughout a study. Move it to [products].")
    keys = dict(_stated(settings))
    for key, value in change.items():
        if isinstance(keys.get(key), Section) and isinstance(value, Mapping):
            kept = {name: old for name, old in _stated(keys[key]) if _RIVAL_KEYS.get(name) not in value}
            keys[key] = kept | dict(value)
        else:
            keys[key] = settings.shares | value if key == "shares" and isinstance(value, dict) else value
    try:
        return ProductsSection.model_validate(keys)
    except ValidationError as invalid:
        key, message = first_fault(invalid, keys)
        raise study.error(f"{place}.{key}".rstrip("."), message) from None
