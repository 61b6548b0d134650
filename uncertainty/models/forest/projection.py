"""One world's course through trees, dead wood, soil and products, in every scenario."""

from dataclasses import dataclass

import numpy as np

from kernels.linear import added
from uncertainty.errors import Finding
from uncertainty.inventory.classes import Classes
from uncertainty.inventory.species import Flags, group_column, group_number
from uncertainty.inventory.trees import TreeModel
from uncertainty.models.forest import dead_wood
from uncertainty.models.forest.flows import CHEMISTRIES
from uncertainty.models.forest.growth import GrowthModel, Start
from uncertainty.models.forest.growth_choice import prepare_growth
from uncertainty.models.forest.linear_pools import PoolCourse
from uncertainty.models.forest.soil import Soil
from uncertainty.models.products.chain import Chain, HarvestClasses, prepare_chain
from uncertainty.models.protocol import Account, Labels, Output
from uncertainty.sampling.distributions import Floats
from uncertainty.sampling.parameter import Parameter, Values
from uncertainty.units import CO2_PER_CARBON


@dataclass(frozen=True)
class Projection:
    """The pools that a study models. What flows into one that it leaves out counts as emitted."""

    years: range
    scenarios: list[str]
    growth: GrowthModel
    dead_wood: dead_wood.DeadWood | None
    soil: Soil | None
    chain: Chain | None
    extra_litter_t_c_per_ha: float
    per_hectare: bool

    @property
    def pools(self) -> list[str]:
        """The labels of `pool`."""
        further = {"dead_wood": self.dead_wood, "soil": self.soil, "products": self.chain}
        return ["above_ground", "below_ground", *(name for name, part in further.items() if part), "total"]

    @property
    def parameters(self) -> list[Parameter]:
        """Those of all its parts."""
        return [p for part in (self.growth, self.dead_wood, self.soil, self.chain) if part for p in part.parameters]

    @property
    def limits(self) -> list[str]:
        """What `run` may have to truncate."""
        return [*self.growth.limits, *([dead_wood.LIMIT] if self.dead_wood else [])]

    @property
    def outputs(self) -> list[Output]:
        """Stocks are those at the start of a year, flows those during it."""
        ha = "/ha" if self.per_hectare else ""
        by_pool: dict[str, Labels] = {"scenario": self.scenarios, "pool": self.pools, "year": self.years}
        by_year: dict[str, Labels] = {"scenario": self.scenarios, "year": self.years}
        outputs = [
            Output("stock", by_pool, f"t C{ha}", "Carbon stock"),
            Output("net_emission", by_pool, f"t CO2{ha}/yr", "Net emission"),
            Output("harvest", by_year, f"m³{ha}/yr", "Harvest"),
            *self.growth.outputs(self.years),
        ]
        if self.chain:
            outputs += [
                Output("substitution", by_year, f"t CO2{ha}/yr", "Emissions avoided by substitution"),
                *self.chain.outputs,
            ]
        meaning = "Largest gap in a year between uptake and the change of all pools plus emissions, over the stock"
        return [*outputs, Output("balance_error", {}, "1", meaning, "diagnostic")]

    def run(self, values: Values, start: Start, area_ha: Floats) -> tuple[dict[str, Floats], list[Flags]]:
        """The outputs, and the draws that met each of the `limits`."""
        years, layout = len(self.years), self.growth.layout
        flows, reference, truncated, details = self.growth.grow(values, start, years + 1)
        during = flows[:, :, :years]
        litter, past_litter = during[layout.shed] + during[layout.left], reference[layout.shed] + reference[layout.left]
        uptake = during[layout.growth] + added(during[layout.shed])
        if self.extra_litter_t_c_per_ha:
            extra = self.extra_litter_t_c_per_ha * area_ha * values["litter_turnover"]
            for array in (litter[CHEMISTRIES.index("broadleaf")], past_litter[CHEMISTRIES.index("broadleaf")], uptake):
                array += extra
        results, courses, emitted = {"harvest": during[layout.harvest_m3], **details}, [], []
        if self.dead_wood:
            course, floored = self.dead_wood.run(
                values, flows[layout.dead_wood], reference[layout.dead_wood], area_ha, years
            )
            courses.append(course)
            truncated.append(floored)
        else:
            emitted.append(added(during[layout.dead_wood]))
        if self.soil:
            courses.append(self.soil.run(values, litter, past_litter, area_ha, years))
        else:
            emitted.append(added(litter))
        if self.chain:
            carbon, volume = (during[rows].swapaxes(0, 1) for rows in (layout.timber, layout.timber_m3))
            products = self.chain.evaluate(values, carbon, volume, reference[layout.timber])
            courses.append(PoolCourse(products.stock, products.emitted))
            results |= {"substitution": products.substitution, **products.details}
        else:
            emitted.append(added(during[layout.timber]))
        pools = [flows[layout.above_ground], flows[layout.below_ground], *(course.stock for course in courses)]
        stock = np.stack([*pools, added(pools)], axis=1)
        loss = stock[:, :, :-1] - stock[:, :, 1:]
        gap = uptake + loss[:, -1] - added([*emitted, *(course.emitted for course in courses)])
        results["balance_error"] = np.abs(gap).max(axis=(0, 1)) / np.maximum(stock[:, -1].max(axis=(0, 1)), 1e-300)
        loss *= CO2_PER_CARBON
        return results | {"stock": stock[:, :, :-1], "net_emission": loss}, truncated


def prepare_projection(trees: TreeModel, classes: Classes, key_scores: Floats, account: Account) -> Projection:
    """From the year of the last survey to `projection.years` later, both included."""
    inventory, study = trees.inventory, trees.study
    assert study.projection is not None
    plots, pools = inventory.latest.plots, study.projection.pools
    first = int(np.floor(np.average(plots["year"], weights=plots["area_ha"]) + 0.5))
    years = range(first, first + study.projection.years + 1)
    chain, streams = None, np.ones((1, classes.size))
    if "products" in pools:
        group, dbh_cm = classes.cells()
        species = np.array(classes.setting("leading_species"))[group]
        conifer = np.array([group_column("wood_type")[group_number(key)] == "conifer" for key in species])
        chain = prepare_chain(study, HarvestClasses(species, conifer, dbh_cm, not inventory.has_areas), years)
        streams = chain.weights
    account.facts["Projection"] = f"{years[0]} to {years[-1]}, {len(study.scenarios)} scenario(s)"
    growth = prepare_growth(trees, classes, key_scores, streams, account)
    _describe_pools(trees, chain, account)
    return Projection(
        years,
        list(study.scenarios),
        growth,
        dead_wood.DeadWood.for_study(study, classes) if "dead_wood" in pools else None,
        Soil.for_study(study) if "soil" in pools else None,
        chain,
        study.soil.extra_litter_t_c_per_ha,
        not inventory.has_areas,
    )


def _describe_pools(trees: TreeModel, chain: Chain | None, account: Account) -> None:
    study = trees.study
    assert study.projection is not None
    models = {"dead_wood": "Dead wood decayed by Zell's (2008) mixed model", "soil": "Litter and soil followed Yasso15"}
    for pool, sentence in models.items():
        if pool in study.projection.pools:
            given = getattr(study, pool).initial_t_c_per_ha
            account.methods.append(f"{sentence}, from {'the steady state' if given is None else f'{given:g} t C/ha'}.")
    low, high = dead_wood.JULY_RANGE_C
    if "dead_wood" in study.projection.pools and not low <= study.climate.july_temperature_c <= high:
        message = f"The dead-wood model was fitted to July temperatures of {low:g} to {high:g} °C."
        account.findings.append(Finding("warning", "extrapolation", message))
    account.omissions += [
        "Changes in harvest behaviour: each scenario's band holds if its harvest rates are kept.",
        "Trends in climate, disturbances beyond those between the surveys, and swings from year to year.",
        "The error of the models' form, and of the steady state as the start of a pool.",
    ]
    if chain:
        account.facts |= chain.account.facts
        account.findings += chain.account.findings
        account.methods += chain.account.methods
        account.omissions += chain.account.omissions
        account.tables |= chain.account.tables
