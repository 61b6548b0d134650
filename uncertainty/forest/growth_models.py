"""Which growth model a study asks for, or which in each draw."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from kernels.simd.lanes import padded
from uncertainty.arrays import Floats
from uncertainty.core.model import ModelInfo, Output
from uncertainty.forest.diameter_classes import DiameterClasses
from uncertainty.forest.flows import FlowLayout
from uncertainty.forest.growth import GrowthModel, GrowthResult, InitialState
from uncertainty.forest.matrix.preparation import prepare_matrix
from uncertainty.forest.scenarios import Scenarios
from uncertainty.forest.single_tree.preparation import prepare_single_tree
from uncertainty.forest.trees import TreeModel
from uncertainty.sampling.distributions import Choice
from uncertainty.sampling.parameter import Parameter, Values
from uncertainty.study.schema import Study
from uncertainty.study.single_tree import SingleTreeSection

_PREPARERS: dict[str, Callable[..., GrowthModel]] = {"matrix": prepare_matrix, "single-tree": prepare_single_tree}
_ONLY_MATRIX = 'only the matrix model follows it. Set projection.growth = "matrix", or remove it.'


@dataclass(frozen=True)
class GrowthAlternatives:
    """Each draw follows one of the models, in all its years and scenarios."""

    models: list[GrowthModel]
    choice: Parameter

    @property
    def layout(self) -> FlowLayout:
        """The same for all."""
        return self.models[0].layout

    @property
    def parameters(self) -> list[Parameter]:
        """The choice, and those of the models; a name that both have is one parameter."""
        return [self.choice, *{p.name: p for model in self.models for p in model.parameters}.values()]

    @property
    def limits(self) -> list[str]:
        """Those of either model."""
        return list(dict.fromkeys(limit for model in self.models for limit in model.limits))

    def outputs(self, years: range) -> list[Output]:
        """None, since a detail of one model has no value in the draws of the other."""
        return []

    def grow(self, values: Values, start: InitialState, years: int) -> GrowthResult:
        """Each model runs on its own draws only."""
        chosen, parts = np.rint(values[self.choice.name]), []
        truncated = {limit: np.zeros(len(chosen), dtype=bool) for limit in self.limits}
        for number, model in enumerate(self.models):
            if (own := np.flatnonzero(chosen == number)).size:
                inputs = {name: padded(value[..., own]) for name, value in values.items()}
                part = model.grow(inputs, InitialState(*(padded(array[..., own]) for array in start)), years)
                parts.append((own, part))
                for limit, flags in zip(model.limits, part.truncated, strict=True):
                    truncated[limit][own] = flags[: own.size]
        joined: dict[str, Floats] = {}
        for (own, part), name in itertools.product(parts, ("flows", "reference", "shortfall", "burnt")):
            if (array := getattr(part, name)) is not None:
                if name not in joined:
                    joined[name] = np.zeros((*array.shape[:-1], len(chosen)))
                joined[name][..., own] = array[..., : own.size]
        return GrowthResult(truncated=list(truncated.values()), details={}, **joined)


def prepare_growth(
    trees: TreeModel,
    classes: DiameterClasses,
    key_scores: Floats,
    streams: Floats,
    account: ModelInfo,
    scenarios: Scenarios,
) -> GrowthModel:
    """`key_scores` (cluster, group) go with `InitialState.key_errors`; `streams` (stream, cell) splits the timber."""
    assert trees.study.projection is not None
    weights = trees.study.projection.growth_weights
    _refuse_idle_keys(trees.study)
    models = [_PREPARERS[name](trees, classes, key_scores, streams, account, scenarios) for name in weights]
    if len(models) == 1:
        return models[0]
    shares = ", ".join(f"{name} ({weight / sum(weights.values()):.0%})" for name, weight in weights.items())
    account.methods.append(f"Each draw took one of the growth models: {shares}. The central run took the weightiest.")
    choice = Parameter(
        "growth_choice",
        "growth_choice",
        Choice(tuple(weights.values())),
        shared_by="all trees, years and scenarios",
        origin="user",
        reference=f"numbered from 0: {shares}",
        domain=(0.0, len(models) - 1.0),
    )
    return GrowthAlternatives(models, choice)


def _refuse_idle_keys(study: Study) -> None:
    settings = study.projection
    assert settings is not None
    models, cure = settings.growth_weights, 'Set projection.growth = "single-tree", or remove it.'
    if "matrix" not in models and settings.transitions:
        raise study.error("projection.transitions", 'only growth = "matrix" uses it. Choose that, or remove it.')
    if "single-tree" not in models and (settings.management or settings.single_tree != SingleTreeSection()):
        key = "management" if settings.management else "single_tree"
        raise study.error(f"projection.{key}", f"the matrix model has no use for it. {cure}")
    for name, scenario in study.scenarios.items():
        if scenario.management and "matrix" in models:
            raise study.error(f"scenarios.{name}.management", f"draws of the matrix model would not follow it. {cure}")
        if scenario.harvest_schedule and "single-tree" in models:
            raise study.error(f"scenarios.{name}.harvest_schedule", _ONLY_MATRIX)
