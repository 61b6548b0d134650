"""Litter and soil: foliage and fine wood each decay in their own set of Yasso's pools. Stems stay in dead wood."""

from dataclasses import dataclass

import numpy as np

from kernels.linear import added, multiply
from uncertainty.coefficients import coefficient_table
from uncertainty.inventory.defaults import positive_parameter
from uncertainty.models.forest import yasso
from uncertainty.models.forest.flows import CHEMISTRIES
from uncertainty.models.forest.linear_pools import PoolCourse, steady_state
from uncertainty.sampling.distributions import Floats
from uncertainty.sampling.joint import Sample
from uncertainty.sampling.overrides import overridden
from uncertainty.sampling.parameter import Parameter, Values
from uncertainty.study.pools import ClimateSection
from uncertainty.study.schema import Study


@dataclass(frozen=True)
class Soil:
    """The litter's sizes, and for each its split (pool, chemistry) into Yasso's pools."""

    climate: ClimateSection
    diameters_cm: list[float]
    entries: list[Floats]
    parameters: list[Parameter]

    @classmethod
    def for_study(cls, study: Study) -> "Soil":
        """Refuses parameters of the user's that would create carbon."""
        parameters = [yasso.yasso15_parameter()]
        stated = overridden(parameters[0], study).distribution
        rows = stated.rows if isinstance(stated, Sample) else stated.point[None]
        if (stated.dimensions and not isinstance(stated, Sample)) or not yasso.valid(rows.T).all():
            raise study.error(
                'parameters."yasso15"',
                "Yasso needs whole rows with positive rates, negative γ, and shares that pass on at most all of a "
                "pool's decay. Give `table`, a sample of its posterior, or `value`, one such row.",
            )
        if (given := study.soil.initial_t_c_per_ha) is not None:
            parameters.append(positive_parameter("soil_stock", "initial_stocks", "the whole forest", mean=given))
        table, diameters, entries = coefficient_table("yasso_litter_chemistry"), [], []
        for compartment in ("foliage", "branches_and_coarse_roots"):
            litter = table[table["compartment"] == compartment].set_index("species").loc[list(CHEMISTRIES)]
            shares = litter[[f"{pool}_fraction" for pool in yasso.POOLS[:4]]].to_numpy().T
            entries.append(np.vstack([shares / shares.sum(axis=0), np.zeros(len(CHEMISTRIES))]))
            diameters.append(float(litter["assumed_diameter_cm"].iloc[0]))
        return cls(study.climate, diameters, entries, parameters)

    def run(self, values: Values, litter: Floats, reference: Floats, area_ha: Floats, years: int) -> PoolCourse:
        """The course under `litter` (size × chemistry, scenario, year, draw), from the steady state of `reference`.

        What a given stock has more or less than that is put into humus, where it invents the least change.
        """
        climate, sizes = self.climate, len(self.entries)
        temperatures = yasso.seasonal_temperatures(climate.mean_temperature_c, climate.temperature_amplitude_c)
        rates = [
            yasso.rate_matrix(values["yasso15"], temperatures, climate.precipitation_mm, d) for d in self.diameters_cm
        ]
        inputs = zip(rates, self.entries, np.split(reference, sizes), strict=True)
        opening = np.stack([steady_state(matrix, multiply(entry, inflow)) for matrix, entry, inflow in inputs])
        if "soil_stock" in values:
            given, fast = values["soil_stock"] * area_ha, added(added(opening[:, :-1]))
            opening *= np.minimum(1.0, given / np.maximum(fast, np.finfo(float).tiny))
            opening[:, -1] = np.maximum(given - fast, 0.0) / sizes
        course = PoolCourse.empty(litter.shape[1], years, litter.shape[-1])
        for matrix, entry, inflow, state in zip(rates, self.entries, np.split(litter, sizes), opening, strict=True):
            course.add(matrix, entry, inflow, state)
        return course
