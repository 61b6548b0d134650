"""Substitution: the fossil emissions that wood avoids as a material and as a fuel (Klein & Schulz 2012)."""

from dataclasses import dataclass

import numpy as np

from kernels.simd.linear import ordered_sum
from uncertainty.arrays import Floats
from uncertainty.hwp.cascade import Cascade
from uncertainty.hwp.defaults import PRODUCT_CONSTANTS
from uncertainty.sampling.parameter import Values
from uncertainty.study.products import SubstitutionSection
from uncertainty.study.values import by_year
from uncertainty.units import CO2_PER_CARBON

KINDS = ("material", "energy_direct", "energy_after_use")
_SOLID_WOOD = 2  # the first pools of a chain; paper and packaging earn nothing when they are discarded


@dataclass(frozen=True)
class Substitution:
    """The substitution factors (displacement factors) of one case, each (year, 1)."""

    material: Floats  # t CO2 per m³
    energy: Floats  # t CO2 per m³, or per t C
    recovered: Floats  # the share of discarded solid wood whose energy is used
    energy_by_carbon: bool

    @classmethod
    def from_section(cls, keys: SubstitutionSection, years: range) -> "Substitution":
        """Take the factors from the study, or else the published defaults."""
        material, energy = (
            by_year(PRODUCT_CONSTANTS.value(f"{kind}_substitution") if configured is None else configured, years)
            for kind, configured in (("material", keys.material_t_co2_per_m3), ("energy", keys.energy_t_co2_per_m3))
        )
        if keys.energy_t_c_per_t_c is not None:
            energy = by_year(keys.energy_t_c_per_t_c, years) * CO2_PER_CARBON
        recovered = by_year(keys.energy_recovery_share, years)
        return cls(material[:, None], energy[:, None], recovered[:, None], keys.energy_t_c_per_t_c is not None)

    def avoided_emissions(
        self, values: Values, cascade: Cascade, carbon: Floats, volume: Floats
    ) -> tuple[Floats, Floats]:
        """Return the avoided emissions (kind, year, draw) in t CO2/yr, and the potential (year, draw) in t CO2.

        `carbon` in t C and `volume` in m³ are the new wood (use, year, draw). With the factors m for material and e for
        energy, and the recovered share r (Klein & Schulz 2012, section 4.2.4):

            material          = m · inflow to all material uses
            energy, direct    = e · inflow of fuel wood
            energy, after use = e · r · discarded solid wood
            potential         = e · r · solid wood still in use

        Wood earns the material credit only once, and inherited wood earns no credit.
        """
        fuel = carbon if self.energy_by_carbon else volume
        outcomes = cascade.run(values, dict(zip(cascade.pools, fuel[:_SOLID_WOOD], strict=False))).values()
        energy = self.energy * values["energy_substitution_ratio"]
        after_use = energy * self.recovered
        kinds = np.empty((len(KINDS), *energy.shape))
        np.multiply(self.material * values["material_substitution_ratio"], ordered_sum(volume[:-1]), out=kinds[0])
        np.multiply(energy, fuel[-1], out=kinds[1])
        np.multiply(after_use, ordered_sum(outcome.discarded for outcome in outcomes), out=kinds[2])
        return kinds, after_use * ordered_sum(outcome.stock[:-1] for outcome in outcomes)
