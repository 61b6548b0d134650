"""Rank correlations between parameters, by a Gaussian copula."""

import itertools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from uncertainty.arrays import Floats
from uncertainty.errors import format_list, suggestion
from uncertainty.sampling.joint import lower_root
from uncertainty.sampling.parameter import Parameter
from uncertainty.study.schema import Study


class Copula(NamedTuple):
    """A set of correlated parameters. `root` is the Cholesky factor of their normal scores' correlation matrix."""

    names: tuple[str, ...]
    root: Floats


def copulas(parameters: Mapping[str, Parameter], study: Study) -> list[Copula]:
    """Return one copula for each set of parameters that the study's correlations connect."""
    ranks: dict[tuple[str, str], float] = {}
    groups: list[set[str]] = []
    for number, correlation in enumerate(study.correlations, start=1):
        place = f"correlations.{number}"
        for name in correlation.parameters:
            if name not in parameters:
                raise study.error(place, f'there is no parameter "{name}". {suggestion(name, parameters)}')
            if parameters[name].labels or not parameters[name].varies:
                raise study.error(place, f'"{name}" is not one uncertain number. Take it out of the list.')
        for first, second in itertools.combinations(sorted(correlation.parameters), 2):
            if first == second or ranks.setdefault((first, second), correlation.rank) != correlation.rank:
                raise study.error(place, f'"{first}" and "{second}" are correlated twice. Keep one entry.')
        joined = set(correlation.parameters).union(*(g for g in groups if g & set(correlation.parameters)))
        groups = [group for group in groups if not group & joined] + [joined]
    return [_copula(tuple(sorted(group)), ranks, study) for group in groups]


def _copula(names: tuple[str, ...], ranks: dict[tuple[str, str], float], study: Study) -> Copula:
    """Build a Gaussian copula. Normal scores with Pearson's r = 2 sin(π ρ / 6) have the rank correlation ρ."""
    spearman = np.eye(len(names))
    for (row, first), (column, second) in itertools.combinations(enumerate(names), 2):
        spearman[row, column] = spearman[column, row] = ranks.get((first, second), 0.0)
    try:
        return Copula(names, lower_root(2 * np.sin(np.pi * spearman / 6)))
    except ValueError:
        raise study.error(
            "correlations",
            f"those between {format_list(names)} contradict each other (a pair that is not listed counts as 0). "
            "Weaken them, or add the missing pairs.",
        ) from None
