"""Factors: the sets of parameters that an analysis varies together. Different factors are independent."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
import xarray as xr

from uncertainty.engine.labelling import Labelled, gathered
from uncertainty.errors import format_list, suggestion
from uncertainty.sampling.distributions import Choice
from uncertainty.sampling.parameter import Parameter
from uncertainty.sampling.sampler import Sampler

Grouping: TypeAlias = Literal["source", "parameter"]

OTHERS = "(all others)"


class Factor(NamedTuple):
    """A source or a parameter that is varied as a whole, or several of them that a correlation joins."""

    name: str
    members: tuple[str, ...]
    parameters: tuple[Parameter, ...]

    @property
    def correlated(self) -> bool:
        """Whether the factor joins several members because they are correlated."""
        return len(self.members) > 1 and self.name != OTHERS

    @property
    def is_one_number(self) -> bool:
        """Whether the factor is a single number on an ordered scale, so that a step in it has a sign."""
        first = self.parameters[0]
        return len(self.parameters) == 1 and not first.labels and not isinstance(first.distribution, Choice)


def factors_of(sampler: Sampler, by: Grouping) -> list[Factor]:
    """Group the varying parameters into independent factors, in the order of the model."""
    member = {p.name: p.source if by == "source" else p.stream for p in sampler.varying}
    joined = {name: frozenset([name]) for name in member.values()}
    for copula in sampler.copulas:
        union = frozenset[str]().union(*(joined[member[p.name]] for p in sampler.varying if p.stream in copula.names))
        joined.update(dict.fromkeys(union, union))
    groups: dict[frozenset[str], list[Parameter]] = {}
    for parameter in sampler.varying:
        groups.setdefault(joined[member[parameter.name]], []).append(parameter)
    factors = []
    for parameters in groups.values():
        members = tuple(dict.fromkeys(member[parameter.name] for parameter in parameters))
        name = " + ".join(members) if len(members) <= 4 else format_list(members, 2)
        factors.append(Factor(name, members, tuple(parameters)))
    return factors


def chosen_factors(factors: Sequence[Factor], names: Sequence[str], by: Grouping) -> list[Factor]:
    """Return the factors with these names, and one factor for all others. An unknown name raises `ValueError`."""
    known = [member for factor in factors for member in factor.members]
    for name in names:
        if name not in known:
            raise ValueError(f'unknown factor: no {by} "{name}" varies in this study. {suggestion(name, known)}')
    chosen = [factor for factor in factors if set(factor.members) & set(names)]
    rest = [factor for factor in factors if not set(factor.members) & set(names)]
    members, parameters = (m for f in rest for m in f.members), (p for f in rest for p in f.parameters)
    return [*chosen, Factor(OTHERS, tuple(members), tuple(parameters))] if rest else chosen


def by_factor(factors: Sequence[Factor], values: Any) -> Labelled:
    """Label an array that has one value for each factor."""
    return Labelled({"factor": [factor.name for factor in factors]}, np.array(values))


def with_factors(arrays: Mapping[str, Labelled], factors: Sequence[Factor], **attrs: Any) -> xr.Dataset:
    """Gather the arrays in a dataset, and add each factor's members and whether they are correlated."""
    about = {
        "factor_members": by_factor(factors, [", ".join(factor.members) for factor in factors]),
        "factor_correlated": by_factor(factors, [factor.correlated for factor in factors]),
    }
    return gathered({**arrays, **about}, **attrs)
