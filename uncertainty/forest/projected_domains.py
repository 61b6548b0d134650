"""The domains of `projection.domains`: their shares of the last survey, and their outputs.

A growth model projects regions, each of which lies within one domain of every grouping. A domain's result is the sum
over its regions, so the domains of a grouping add up to the whole forest.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from kernels.simd.linear import ordered_sum
from uncertainty.arrays import Floats, Indices, Labels
from uncertainty.core.model import Output
from uncertainty.errors import suggestion
from uncertainty.forest.estimation.domains import Domain, study_domains
from uncertainty.forest.estimation.totals import DrawnTotals
from uncertainty.forest.inventory.columns import TREE_DOMAINS
from uncertainty.forest.inventory.records import Inventory
from uncertainty.forest.stock_change import INVENTORY_POOLS, StockChangeEstimator
from uncertainty.study.schema import Study
from uncertainty.units import CO2_PER_CARBON

_LEAST_AREA = 1e-3  # of a domain's estimated area; the drawn area of a few plots can fall below 0


class Grouping(NamedTuple):
    """A division of the forest into domains, such as by owner."""

    name: str
    labels: list[str]  # as in the outputs of the surveys; a domain without forest at the last survey has no region
    domain: Indices  # (region,): the number of its label

    def sums(self, by_region: Floats) -> Floats:
        """Add up an array (region, ...) to (domain, ...), in a fixed order."""
        sums = np.zeros((len(self.labels), *by_region.shape[1:]))
        for domain, own in zip(self.domain, by_region, strict=True):
            sums[domain] += own
        return sums


def domains_to_project(inventory: Inventory, study: Study) -> list[Domain]:
    """Return the divisions that `projection.domains` names, and refuse any that is no grouping of plots."""
    assert study.projection is not None
    assert study.inventory is not None
    known = [name for name in (*study.inventory.domains, "stratum") if name not in TREE_DOMAINS]
    for name in study.projection.domains:
        if name in TREE_DOMAINS:
            message = f'"{name}" divides the trees, and only groups of plots can be projected. Remove it here.'
            raise study.error("projection.domains", message)
        if name not in known:
            message = f'the plots have no domain "{name}". Add it to inventory.domains. {suggestion(name, known)}'
            raise study.error("projection.domains", message)
    return study_domains(inventory, study.projection.domains)[1:]


def surveyed_shares(
    groupings: Sequence[Grouping], surveys: StockChangeEstimator, totals: DrawnTotals, surveyed: Mapping[str, Floats]
) -> Floats:
    """Return each domain's share of the living carbon and of the forest area at the last survey.

    `surveyed` holds the drawn outputs of the surveys. The result is (carbon or area, domain, draw), with the domains of
    one grouping after another. The shares of a grouping sum to 1, unless a draw leaves no carbon in any domain.
    """
    shares = [np.empty((2, 0, totals.error.shape[-1]))]
    for grouping in groupings:
        estimate = next(own for own in surveys.estimates if own.output.name == f"inventory_stock_by_{grouping.name}")
        forest = estimate.terms[-1].ends[-1].area
        area_ha = np.maximum(totals.total(forest), _LEAST_AREA * forest.of(totals.estimate))
        carbon = surveyed[estimate.output.name][-1, :, INVENTORY_POOLS.index("living")]
        amounts = (carbon * area_ha if estimate.per_ha else carbon, area_ha)
        shares.append(np.stack([own / np.maximum(ordered_sum(own), 1e-300) for own in amounts]))
    return np.concatenate(shares, axis=1)


def domain_outputs(groupings: Sequence[Grouping], scenarios: Labels, years: range, ha: str) -> list[Output]:
    """Describe the outputs by domain. `ha` is "/ha" or an empty string."""
    outputs = []
    for name, labels, _ in groupings:
        coords: dict[str, Labels] = {"scenario": scenarios, name: labels, "year": years}
        by = f"by {name.replace('_', ' ')}" + (", per hectare of the whole forest" if ha else "")
        outputs += [
            Output(f"stock_by_{name}", coords, f"t C{ha}", f"Carbon stock of living trees {by}", "detail"),
            Output(f"net_emission_by_{name}", coords, f"t CO2{ha}/yr", f"Net emission of living trees {by}", "detail"),
            Output(f"harvest_by_{name}", coords, f"m³{ha}/yr", f"Harvest {by}", "detail"),
        ]
    return outputs


def domain_results(groupings: Sequence[Grouping], by_region: Floats) -> dict[str, Floats]:
    """Return the values of the `domain_outputs`, given `GrowthResult.by_region`.

    net emission[t] = (stock[t] − stock[t + 1]) · 44 / 12, in t CO2/yr
    """
    results = {}
    for grouping in groupings:
        stock, harvest = np.moveaxis(grouping.sums(by_region), 0, 2)
        results[f"stock_by_{grouping.name}"] = stock[:, :, :-1]
        results[f"net_emission_by_{grouping.name}"] = (stock[:, :, :-1] - stock[:, :, 1:]) * CO2_PER_CARBON
        results[f"harvest_by_{grouping.name}"] = harvest[:, :, :-1]
    return results
