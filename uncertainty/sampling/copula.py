"""Dependence between parameters by a Gaussian copula: the models' common parts, and the study's rank correlations.

    scores z = Λ f + L e

f are the scores of the common parts and e the parameters' own, all independent and standard normal. The loadings Λ are
the square roots of the shares in `Parameter.common`, and L Lᵀ = correlation matrix of z − Λ Λᵀ. Each z stays standard
normal, so each parameter keeps its distribution.
"""

import itertools
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from uncertainty.arrays import Floats
from uncertainty.errors import format_list, suggestion
from uncertainty.sampling.joint import lower_root
from uncertainty.sampling.parameter import Parameter
from uncertainty.study.schema import Study

_Ranks: TypeAlias = dict[tuple[str, str], float]

_KEPT_SHARES = np.linspace(1, 0, 101)  # of the common parts, tried in turn until they fit the study's correlations
_ROUNDING = 1e-12


class Copula(NamedTuple):
    """A set of dependent parameters. root · rootᵀ is the correlation matrix of their normal scores."""

    names: tuple[str, ...]
    root: Floats  # [L Λ], as (name, name or common part)
    common: tuple[str, ...] = ()  # the streams of the common parts
    dimensions: int = 1  # the number of scores of each parameter; they are all mixed alike
    weakened: tuple[str, ...] = ()  # the parameters whose common parts gave way to the study's correlations

    def mix(self, scores: Floats) -> Floats:
        """Return root · scores (name, draw), summed in a fixed order and without the columns that are 0."""
        others, mixed = self.root.copy(), np.zeros((len(self.names), scores.shape[-1]))
        np.fill_diagonal(others, 0.0)
        for column in np.flatnonzero(others.any(axis=0)):
            mixed += others[:, column, None] * scores[column]
        mixed += self.root.diagonal()[:, None] * scores[: len(mixed)]
        return mixed


def copulas(parameters: Sequence[Parameter], study: Study) -> list[Copula]:
    """Return one copula for each set of parameters that common parts or the study's correlations connect."""
    ranks, shares = _stated_ranks(parameters, study), _common_shares(parameters)
    members: dict[str, list[str]] = {}
    for name, parts in shares.items():
        for part in parts:
            members.setdefault(part, []).append(name)
    dimensions = {p.stream: p.distribution.dimensions for p in reversed(parameters) if p.varies}
    found = []
    for names in _connected([*members.values(), *ranks]):
        common = tuple(sorted({part for name in names for part in shares.get(name, ())}))
        loadings = np.sqrt([[shares.get(name, {}).get(part, 0.0) for part in common] for name in names])
        own, weakened = np.diag(np.sqrt(_left(loadings))), list[str]()
        for stated in _connected(pair for pair in ranks if pair[0] in names):
            rows = [names.index(name) for name in stated]
            own[np.ix_(rows, rows)], kept = _own_root(stated, loadings[rows], ranks, study)
            weakened += [names[row] for row in rows if kept < 1 and loadings[row].any()]
            loadings[rows] *= np.sqrt(kept)
        found.append(Copula(names, np.hstack([own, loadings]), common, dimensions[names[0]], tuple(weakened)))
    return found


def _stated_ranks(parameters: Sequence[Parameter], study: Study) -> _Ranks:
    """Return the study's rank correlations by the sorted pair of names."""
    known, ranks = {p.name: p for p in parameters if not p.paired_with}, _Ranks()
    for number, correlation in enumerate(study.correlations, start=1):
        place = f"correlations.{number}"
        for name in correlation.parameters:
            if name not in known:
                raise study.error(place, f'there is no parameter "{name}". {suggestion(name, known)}')
            if known[name].labels or not known[name].varies:
                raise study.error(place, f'"{name}" is not one uncertain number. Take it out of the list.')
        for first, second in itertools.combinations(sorted(correlation.parameters), 2):
            if first == second or ranks.setdefault((first, second), correlation.rank) != correlation.rank:
                raise study.error(place, f'"{first}" and "{second}" are correlated twice. Keep one entry.')
    return ranks


def _common_shares(parameters: Sequence[Parameter]) -> dict[str, dict[str, float]]:
    """Return the shares of variance by parameter and by the stream of the common part.

    A part that only one parameter names is that parameter's own. Fixed parameters count here, so that fixing one does
    not change the draws of another. Vectors share a part only with vectors that have as many scores.
    """
    users = Counter(part.name for p in parameters if not p.paired_with for part in p.common)
    shares: dict[str, dict[str, float]] = {}
    for parameter in (p for p in parameters if p.varies):
        size = parameter.distribution.dimensions
        if parts := {f"common {size} {c.name}": c.share for c in parameter.common if users[c.name] > 1 and c.share}:
            shares.setdefault(parameter.stream, parts)
    return shares


def _connected(links: Iterable[Sequence[str]]) -> list[tuple[str, ...]]:
    """Join the lists of names that overlap."""
    groups: list[set[str]] = []
    for link in links:
        joined = set(link).union(*(group for group in groups if not group.isdisjoint(link)))
        groups = [group for group in groups if not group & joined] + [joined]
    return [tuple(sorted(group)) for group in groups]


def _left(loadings: Floats) -> Floats:
    """Return the share of each parameter's variance that its common parts leave."""
    left = 1 - (loadings**2).sum(axis=1)
    return np.where(left > _ROUNDING, left, 0.0)


def _own_root(names: tuple[str, ...], loadings: Floats, ranks: _Ranks, study: Study) -> tuple[Floats, float]:
    """Return L for parameters that the study correlates, and the share of their common parts that they can keep.

    A listed pair gets exactly its rank correlation ρ, for which the scores need Pearson's r = 2 sin(π ρ / 6). A pair
    that is not listed keeps the correlation that the common parts give it.
    """
    spearman = np.full((len(names), len(names)), np.nan)
    np.fill_diagonal(spearman, 1.0)
    for (row, first), (column, second) in itertools.combinations(enumerate(names), 2):
        spearman[row, column] = spearman[column, row] = ranks.get((first, second), np.nan)
    pearson, common = 2 * np.sin(np.pi * spearman / 6), np.einsum("ik,jk->ij", loadings, loadings)
    for kept in _KEPT_SHARES if loadings.any() else _KEPT_SHARES[:1]:
        rest = np.nan_to_num(pearson - kept * common)
        try:
            return lower_root(np.where(abs(rest) > _ROUNDING, rest, 0.0)), float(kept)
        except ValueError:
            continue
    raise study.error(
        "correlations",
        f"those between {format_list(names)} contradict each other (a pair that is not listed counts as 0). "
        "Weaken them, or add the missing pairs.",
    )
