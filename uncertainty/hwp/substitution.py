"""Fossil emissions that wood avoids as a material and as a fuel (Klein & Schulz 2012, section 4.2.4)."""

from dataclasses import dataclass

import numpy as np

from kernels.simd.linear import ordered_sum
from uncertainty.arrays import Floats
from uncertainty.hwp.cascade import Cascade
from uncertainty.hwp.defaults import PRODUCT_CONSTANTS, error_ratio
from uncertainty.sampling.parameter import Parameter, Values
from uncertainty.study.product_parts import SubstitutionSection
from uncertainty.study.values import by_year
from uncertainty.units import CO2_PER_CARBON

KINDS = ("material", "energy_direct", "energy_after_use")
_SOLID_WOOD = 2  # the first pools of a chain; paper and packaging earn nothing when they are discarded


@dataclass(frozen=True)
class Substitution:
    """The factors, each (year, 1)."""

    material: Floats  # t CO2 per m³
    energy: Floats  # t CO2 per m³, or per t C
    recovered: Floats  # the share of discarded solid wood whose energy is used
    energy_by_carbon: bool

    @classmethod
    def from_section(cls, keys: SubstitutionSection, years: range) -> "Substitution":
        """The study's factors, or else the published ones."""
        material, energy = (
            by_year(PRODUCT_CONSTANTS.value(f"{kind}_substitution") if stated is None else stated, years)
            for kind, stated in (("material", keys.material_t_co2_per_m3), ("energy", keys.energy_t_co2_per_m3))
        )
        if keys.energy_t_c_per_t_c is not None:
            energy = by_year(keys.energy_t_c_per_t_c, years) * CO2_PER_CARBON
        recovered = by_year(keys.energy_recovery_share, years)
        return cls(material[:, None], energy[:, None], recovered[:, None], keys.energy_t_c_per_t_c is not None)

    def avoided(self, values: Values, cascade: Cascade, carbon: Floats, volume: Floats) -> tuple[Floats, Floats]:
        """From the fresh wood (use, year, draw): t CO2/yr by kind, and the t CO2 that the wood in use could avoid.

        Wood earns the material credit once, and inherited wood earns nothing.
        """
        fuel = carbon if self.energy_by_carbon else volume
        fates = cascade.run(values, dict(zip(cascade.pools, fuel[:_SOLID_WOOD], strict=False))).values()
        energy = self.energy * values["energy_substitution_ratio"]
        after_use = energy * self.recovered
        kinds = np.empty((len(KINDS), *energy.shape))
        np.multiply(self.material * values["material_substitution_ratio"], ordered_sum(volume[:-1]), out=kinds[0])
        np.multiply(energy, fuel[-1], out=kinds[1])
        np.multiply(after_use, ordered_sum(fate.discarded for fate in fates), out=kinds[2])
        return kinds, after_use * ordered_sum(fate.stock[:-1] for fate in fates)


def substitution_parameters() -> list[Parameter]:
    """The errors of the two factors."""
    return [
        error_ratio(f"{kind}_substitution_ratio", shared_by="all wood, in all years") for kind in ("material", "energy")
    ]
