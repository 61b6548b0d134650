"""How the rates of a domain swing around the rates of the whole forest.

    rate of a domain = its calibrated level · the whole forest's future factors · own factor / mean of the own factors
    own factor = domain_factor.NAME.LABEL.RATE.lasting · domain_factor.NAME.LABEL.RATE.N

N is the decade. The mean is weighted by the domains' shares of the flow, so the whole forest keeps its swings.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from kernels.simd.linear import ordered_sum
from uncertainty.arrays import Floats
from uncertainty.forest.future_rates import FutureRates, dynamics_values, extent_of, extent_of_plots, lognormal_factor
from uncertainty.forest.inventory.records import Inventory
from uncertainty.forest.projected_domains import Grouping
from uncertainty.forest.rate_statistics import DECADE_YEARS, EXTENTS, RATES, reference_variance
from uncertainty.sampling.parameter import Parameter, Values
from uncertainty.study.schema import Study


def further_variance(by_extent: Sequence[float], whole: int, own: int, share: float, class_ratio: float) -> float:
    """Return the variance between decades of the logarithm of a domain's rate, minus that of the whole forest.

        Δ = σ²(x) − σ²(whole),    x = min(own, whole + ln(share) / ln(class ratio))

    `whole` and `own` number the extents of the forest and of the domain, from 0 for a stand. σ² is linear between the
    variances `by_extent`. `share` is the domain's share of the area, and `class_ratio` the ratio of the areas at which
    two successive extents begin. So a domain also swings more than a forest of the same extent (assumed).
    """
    position = min(own, whole + math.log(share) / math.log(class_ratio)) if class_ratio > 1 else own
    return max(float(np.interp(position, range(len(by_extent)), by_extent)) - by_extent[whole], 0.0)


def variance_to_draw(further: float, share: float) -> float:
    """Return the variance v of a domain's own factor, such that about `further` (Δ) is left after the division.

        v = Δ · (1 − share) / max(share, 1 − share)²

    To first order this leaves exactly Δ to each of n equal domains, and to the smaller of two domains with one Δ. A
    domain of more than half the forest is left less, because the others cannot offset so much.
    """
    return further * max(1 - share, 0.0) / max(share, 1 - share) ** 2


@dataclass(frozen=True)
class DomainSwings:
    """The factors by which the future rates of the domains depart from those of the whole forest."""

    parameters: list[Parameter]
    regions: Mapping[tuple[str, str], list[int]]  # by the rate and the common start of a domain's parameter names
    decades: int

    @classmethod
    def of(
        cls, groupings: Sequence[Grouping], future: FutureRates, inventory: Inventory, study: Study
    ) -> "DomainSwings":
        """Size the factors from each domain's extent. A rate without swings in the whole forest has none here.

        The calibrated level of a domain holds the luck of its T years of calibration, which does not last. So a factor
        for all years has 10 / T times the variance of a decade.
        """
        assert study.projection is not None
        plots, values = inventory.latest.plots, dynamics_values(study)
        area_ha, whole = plots["area_ha"] * plots["forest_share"], EXTENTS.index(extent_of(inventory, study)[0])
        judged = inventory.has_areas or not study.projection.extent  # a stated extent overrules a count of clusters
        class_ratio = values["country_from_ha"] / values["region_from_ha"]
        parameters, regions = [], {}
        for name, labels, domain in groupings:
            for number in np.unique(domain):
                inside = plots[f"by_{name}"].astype(str) == labels[number]
                share = float(area_ha[inside].sum() / area_ha.sum())
                own = EXTENTS.index(extent_of_plots(plots[inside], inventory.has_areas, values)[0]) if judged else whole
                for rate in future.forecasts:
                    observed, stem = future.observed[rate], f"domain_factor.{name}.{labels[number]}.{rate}"
                    by_extent = [reference_variance(rate, observed, extent, values) for extent in EXTENTS]
                    if variance := variance_to_draw(further_variance(by_extent, whole, own, share, class_ratio), share):
                        regions[rate, stem] = np.flatnonzero(domain == number).tolist()
                        parameters.append(_factor(f"{stem}.lasting", variance * DECADE_YEARS / observed.years))
                        parameters += [_factor(f"{stem}.{n + 1}", variance) for n in range(future.decades)]
        return cls(parameters, regions, future.decades)

    def draw(self, values: Values, flows: Floats) -> Floats:
        """Return the factors (region, decade, rate, draw), whose mean is 1 if weighted by `flows` (region, rate, draw).

        The rates are in the order of `RATES`. A region takes the product of the factors of all its domains.
        """
        factors = np.ones((len(flows), self.decades, *flows.shape[1:]))
        for (rate, stem), regions in self.regions.items():
            decades = np.stack([values[f"{stem}.{n + 1}"] for n in range(self.decades)])
            factors[regions, :, RATES.index(rate)] *= values[f"{stem}.lasting"] * decades
        weighted = ordered_sum(factors * flows[:, None])
        return factors * np.divide(ordered_sum(flows), weighted, out=np.ones_like(weighted), where=weighted > 0)


def _factor(name: str, log_variance: float) -> Parameter:
    shared_by = "all trees of one domain, in all scenarios"
    return replace(lognormal_factor(name, 1.0, log_variance), shared_by=shared_by, family="domain_factor")
