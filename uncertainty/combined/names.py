"""Keep the outputs of several models apart in one store."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from uncertainty.arrays import Labels
from uncertainty.combined.contributions import joint_scenarios, yearly_contribution
from uncertainty.core.cells import POOL, SCENARIO, YEAR
from uncertainty.core.pipeline import Component
from uncertainty.study.schema import Study


def with_distinct_names(parts: Sequence[Component], study: Study) -> list[Component]:
    """Put a model's section in front of each name that would otherwise have two meanings.

    That applies to an output that several models give, and to a dimension whose labels differ between models. If
    several models give a net emission, `year` belongs to their sum, and each model has its own years and pools. If
    only one model gives a net emission, this model keeps all its names.
    """
    if len(parts) < 2:
        return list(parts)
    yearly = {part.section: found for part in parts if (found := yearly_contribution(part, study))}
    labels = [_dimensions(part) for part in parts]
    uses = Counter(name for part, own in zip(parts, labels, strict=True) for name in (*part.outputs, *own))
    shared: dict[str, list[object] | None] = {}  # the labels for which a dimension keeps its name
    if len(yearly) > 1:
        scenarios = joint_scenarios([each.scenarios for each in yearly.values()], study)
        shared = {YEAR: None, POOL: None, SCENARIO: list(scenarios)}
    for name in uses.keys() - shared.keys():
        holders = [list(own[name]) for own in labels if name in own]
        alike = len(holders) == uses[name] and all(other == holders[0] for other in holders)
        shared[name] = list(holders[0]) if alike else None

    renamed, taken = [], set(uses)
    for part, own in zip(parts, labels, strict=True):
        if list(yearly) == [part.section]:
            renamed.append(part)
            continue
        outputs = {name: _prefixed(name, part, taken, study) for name in part.outputs if uses[name] > 1}
        dimensions = {name: _prefixed(name, part, taken, study) for name in own if list(own[name]) != shared[name]}
        renamed.append(replace(part, output_names=outputs, dimension_names=dimensions))
    return renamed


def _dimensions(part: Component) -> dict[str, Labels]:
    return {name: labels for output in part.model.outputs for name, labels in output.coords.items()}


def _prefixed(name: str, part: Component, taken: set[str], study: Study) -> str:
    """Use the model's kind where the name with its section is taken, as `inventory_stock` is by the surveys."""
    for prefix in (part.section, part.model.info.kind):
        if (new := f"{prefix}_{name}") not in taken:
            taken.add(new)
            return new
    message = f'"{name}" needs the name "{part.section}_{name}" beside the other models. Rename what has that name.'
    raise study.error(part.section, message)
