"""Stock and change between the surveys: in total, per hectare and by domain."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from kernels.simd.linear import ordered_sum
from uncertainty.arrays import Flags, Floats, Labels
from uncertainty.core.model import Output
from uncertainty.forest.estimation.domains import Domain, study_domains
from uncertainty.forest.estimation.totals import DrawnTotals, TotalsBuilder, TotalsSlice
from uncertainty.forest.inventory.records import Inventory, Survey
from uncertainty.forest.species import classified
from uncertainty.forest.trees import TreeEstimates, TreeModel

INVENTORY_POOLS = ("above_ground", "below_ground", "living")
_DETAILS = {"stems": ("stems", "Stems"), "basal_area": ("m²", "Basal area"), "volume": ("m³", "Standing volume")}


def pool_coords(domain: Mapping[str, Labels]) -> dict[str, Labels]:
    """Return the last axes of a carbon output. Measured pools can join `inventory_pool`, but have no domains."""
    return {**domain, "tree_pool" if domain else "inventory_pool": INVENTORY_POOLS}


class SurveyTotal(NamedTuple):
    """The totals (domain, taxon) of one quantity in one survey, and the forest area of the domains."""

    parts: tuple[TotalsSlice, ...]  # above and below ground, or the one other quantity
    area: TotalsSlice

    def draw(self, totals: DrawnTotals, per_ha: bool) -> Floats:
        """Return the totals or the values per hectare, summed over the taxa: (domain, part, draw)."""
        parts = [totals.per_ha(part, self.area) if per_ha else totals.total(part) for part in self.parts]
        return np.stack([ordered_sum(part.swapaxes(0, 1)) for part in parts], axis=1)


class SurveyEstimate(NamedTuple):
    """An output that is either the stock of each survey, or the difference between the two ends of a period."""

    output: Output
    sums: tuple[SurveyTotal, ...]
    per_ha: bool

    def draw(self, totals: DrawnTotals, area_factor: Floats) -> tuple[Floats, Flags]:
        """Return the output (..., draw), and flags for the draws in which a stock fell below 0 and was set to 0."""
        values = np.stack([part.draw(totals, self.per_ha) for part in self.sums])
        if not self.per_ha:
            values = values * area_factor
        draws = values.shape[-1]
        negative: Flags = np.zeros(draws, dtype=bool)
        if "survey" in self.output.coords:
            negative, values = (values < 0).reshape(-1, draws).any(axis=0), np.maximum(values, 0)
        else:
            values = values[1:] - values[:1]
        if len(self.sums[0].parts) > 1:
            values = np.concatenate([values, values[:, :, :1] + values[:, :, 1:]], axis=2)
        return values.reshape(*self.output.shape, draws), negative


class _SurveyInputs(NamedTuple):
    """A survey with the design, the values of its trees and the factor per plot that an estimate uses."""

    survey: Survey
    design: pd.DataFrame
    estimates: TreeEstimates
    per_plot: Floats


@dataclass(frozen=True)
class StockChangeEstimator:
    """The stock-difference method: the outputs of the surveys, and the totals that a projection starts from.

        stock = Σ area · y
        yearly change = Σ area · (y at the end − y at the start) / years

    y is a plot's value per hectare, such as t C/ha. The change uses only the plots that were visited both times, each
    with its own interval in years.
    """

    estimates: list[SurveyEstimate]
    matrix_groups: list[str]  # of each taxon: the trees that share a biomass function and a matrix group
    stocks: tuple[SurveyTotal, ...]  # by survey
    change: tuple[SurveyTotal, ...]  # both ends of the last period, divided by each plot's interval in years
    volume: SurveyTotal  # of the last survey

    @classmethod
    def build(
        cls, inventory: Inventory, trees: TreeModel, builder: TotalsBuilder, domains: Sequence[str]
    ) -> "StockChangeEstimator":
        """Add every total that the outputs need to the builder, and describe the outputs."""
        taxa, taxon = classified(trees.present, "zell_function", "matrix_group")

        def carbon(inputs: _SurveyInputs, domain: Domain) -> SurveyTotal:
            column = domain.of_trees(inputs.survey, inputs.design) * len(taxa) + taxon[inputs.survey.trees["group"]]
            shape = (len(domain.labels), len(taxa))
            parts = (
                builder.add_trees(inputs.survey, inputs.design, inputs.per_plot, pool, column, shape)
                for pool in (inputs.estimates.above_ground, inputs.estimates.below_ground)
            )
            return SurveyTotal(tuple(parts), builder.add_area(inputs.design, *domain.of_plots(inputs.design)))

        def detail(name: str, inputs: _SurveyInputs, area: TotalsSlice) -> SurveyTotal:
            column = np.zeros(len(inputs.survey.trees), dtype=np.int64)
            values = getattr(inputs.estimates, name)
            totals = builder.add_trees(inputs.survey, inputs.design, inputs.per_plot, values, column, (1, 1))
            return SurveyTotal((totals,), area)

        estimates, sums = [], {}
        whole, *others = study_domains(inventory, domains)
        for aspect, all_inputs in _inputs_by_aspect(inventory, trees):
            coords: dict[str, Labels] = {"survey": list(inventory.surveys)} if aspect == "stock" else {}
            describe = _describer(aspect, inventory.has_areas)
            for domain in [whole, *others] if aspect != "period_change" else [whole]:
                found = sums[aspect, domain.name] = tuple(carbon(inputs, domain) for inputs in all_inputs)
                dims = {**coords, **pool_coords({domain.name: domain.labels} if domain.name else {})}
                estimates += describe(f"inventory_{aspect}", domain.name, dims, "t C", "Carbon in living trees", found)
            for name, (unit, meaning) in _DETAILS.items():
                found = sums[aspect, name] = tuple(
                    detail(name, inputs, s.area) for inputs, s in zip(all_inputs, sums[aspect, ""], strict=True)
                )
                output = f"inventory_{name}" if aspect == "stock" else f"inventory_{name}_{aspect}"
                estimates += describe(output, "", coords, unit, meaning, found)
        groups = [group for _, group in taxa]
        return cls(estimates, groups, sums["stock", ""], sums.get(("change", ""), ()), sums["stock", "volume"][-1])

    def key_sums(self, size: int) -> Floats:
        """Return the weights (sum, total) of the sums that matter most.

        These are the living carbon in the last survey, its yearly change, and the living carbon in the earlier surveys.
        """
        sums = np.zeros((len(self.stocks) + 1, size))
        signed = [(row, 1, part) for row, part in enumerate(reversed(self.stocks))]
        for row, sign, part in signed + [(-1, sign, end) for sign, end in zip((-1, 1), self.change, strict=False)]:
            for pool in part.parts:
                sums[row, pool.rows] = sign
        return sums[[0, -1, *range(1, len(self.stocks))]] if self.change else sums[:-1]


def _inputs_by_aspect(inventory: Inventory, trees: TreeModel) -> Iterator[tuple[str, list[_SurveyInputs]]]:
    """Yield the inputs of the stock, and of the yearly and the whole change over the last period, if there is one."""
    yield (
        "stock",
        [
            _SurveyInputs(survey, survey.plots, trees.estimate(survey, position), np.ones(len(survey.plots)))
            for position, survey in enumerate(inventory.surveys.values())
        ],
    )
    for period in inventory.periods[-1:]:
        ends = [
            (survey, trees.estimate(survey, position))
            for survey, position in zip((period.start, period.end), period.surveys, strict=True)
        ]
        for aspect, per_plot in (("change", 1 / period.years), ("period_change", np.ones(len(period.years)))):
            yield aspect, [_SurveyInputs(survey, period.end.plots, estimates, per_plot) for survey, estimates in ends]


def _describer(aspect: str, has_areas: bool) -> Callable[..., list[SurveyEstimate]]:
    """Return a function that describes the outputs of one quantity.

    Without areas there is one output, per hectare. With areas there is a total, and a second output `_per_ha`.
    """
    yearly = "/yr" if aspect == "change" else ""
    ending = {"stock": "", "change": ": change a year", "period_change": ": change over the last period"}[aspect]

    def describe(
        name: str, domain: str, coords: dict[str, Labels], unit: str, meaning: str, sums: tuple[SurveyTotal, ...]
    ) -> list[SurveyEstimate]:
        estimates = []
        for suffix, per_ha in [("", False), ("_per_ha", True)] if has_areas else [("", True)]:
            full = name + suffix + (f"_by_{domain}" if domain else "")
            headline = full in ("inventory_stock", "inventory_change")
            of_area = " per hectare" if suffix else ""
            by_domain = f" by {domain.replace('_', ' ')}" if domain else ""
            full_unit = f"{unit}/ha{yearly}" if per_ha else f"{unit}{yearly}"
            text = f"{meaning}{of_area}{by_domain}{ending}"
            output = Output(full, coords, full_unit, text, "headline" if headline else "detail")
            estimates.append(SurveyEstimate(output, sums, per_ha))
        return estimates

    return describe
