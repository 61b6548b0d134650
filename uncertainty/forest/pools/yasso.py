"""The soil models Yasso07, Yasso15 and Yasso20 (Tuomi et al. 2009, 2011; Viskari et al. 2022).

The pools are A (acid-hydrolysable), W (water-soluble), E (ethanol-soluble), N (insoluble) and H (humus). They follow
dx/dt = M x + b, where b is the litter input. `rate_matrix` gives M, and the module `yearly_step` advances the pools by
one year.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from uncertainty.arrays import Floats
from uncertainty.coefficients import coefficient_table
from uncertainty.forest.defaults import POOL_DEFAULTS
from uncertainty.forest.flows import CHEMISTRIES
from uncertainty.forest.pools.climate import Climate
from uncertainty.sampling.distributions import Fixed
from uncertainty.sampling.joint import Sample, lower_root, mix
from uncertainty.sampling.overrides import overridden
from uncertainty.sampling.parameter import Parameter, Values
from uncertainty.sampling.streams import stream_key, uniforms
from uncertainty.study.schema import Study

POOLS = "awenh"
_ROWS, _CANDIDATES = 2000, 12_000
_REFERENCES = {"yasso07": "Tuomi et al. 2011", "yasso20": "Viskari et al. 2022, with the constraints of their Table 1"}


class LitterInput(NamedTuple):
    """The rows of the forest's litter that decay in one set of pools, of which the last is the slowest."""

    rows: slice | list[int]
    entry: Floats  # (pool, row)


@dataclass(frozen=True)
class Yasso:
    """One version of Yasso, with a set of pools for foliage and another for fine wood."""

    version: str
    parameters: list[Parameter]  # the version's; then, if that does not vary, a factor on all rates
    litters: list[LitterInput]
    diameters_cm: list[float]

    @classmethod
    def for_study(cls, version: str, study: Study) -> "Yasso":
        """Set up a version and list its parameters. A user's parameters that would create carbon are refused."""
        parameters = [yasso15_parameter() if version == "yasso15" else _point_parameter(version)]
        stated = overridden(parameters[0], study).distribution
        rows = stated.rows if isinstance(stated, Sample) else stated.point[None]
        if (stated.dimensions and not isinstance(stated, Sample)) or not valid(rows.T).all():
            raise study.error(
                f'parameters."{version}"',
                "Yasso needs whole rows with positive rates, negative γ, and shares that pass on at most all of a "
                "pool's decay. Give `table`, a sample of its posterior, or `value`, one such row.",
            )
        if not (parameters[0].varies or stated.dimensions):
            parameters.append(POOL_DEFAULTS.positive("soil_rate_error", "soil", "all litter and soil", of=version))
        table, litters, diameters = coefficient_table("yasso_litter_chemistry"), [], []
        for size, compartment in enumerate(("foliage", "branches_and_coarse_roots")):
            litter = table[table["compartment"] == compartment].set_index("species").loc[list(CHEMISTRIES)]
            shares = litter[[f"{pool}_fraction" for pool in POOLS[:4]]].to_numpy().T
            entry = np.vstack([shares / shares.sum(axis=0), np.zeros(len(CHEMISTRIES))])
            litters.append(LitterInput(slice(size * len(CHEMISTRIES), (size + 1) * len(CHEMISTRIES)), entry))
            diameters.append(float(litter["assumed_diameter_cm"].iloc[0]))
        return cls(version, parameters, litters, diameters)

    def rates(self, values: Values, litter: int, climate: Climate) -> Floats:
        """Return the rate matrix M (to, from, draw) in 1/yr for one of the `litters`.

        Yasso20 uses the twelve monthly temperatures, and the other versions use four seasonal temperatures.
        """
        temperatures: Sequence[float] = climate.monthly_temperatures_c
        if self.version != "yasso20":
            temperatures = seasonal_temperatures(climate.mean_temperature_c, climate.temperature_amplitude_c)
        matrix = rate_matrix(values[self.version], temperatures, climate.precipitation_mm, self.diameters_cm[litter])
        for factor in self.parameters[1:]:
            matrix *= values[factor.name]
        return matrix


@functools.cache
def parameter_names() -> tuple[str, ...]:
    """Return the names of Yasso's coefficients, in the order of the parameter vector."""
    return tuple(coefficient_table("yasso_parameters")["parameter"])


@functools.cache
def yasso15_parameter() -> Parameter:
    """Make the Yasso15 parameter vector, which is drawn as a whole row of a fixed sample.

    The sample is multivariate normal with the published moments of the posterior, without the rows that are not
    `valid`.
    """
    table, names = coefficient_table("yasso_parameters"), parameter_names()
    correlation = coefficient_table("yasso15_correlation").set_index("parameter").loc[list(names), list(names)]
    scores = special.ndtri(uniforms([stream_key("yasso15", name) for name in names], 0, _CANDIDATES))
    spread = table["yasso15_sd"].to_numpy()[:, None] * mix(lower_root(correlation.to_numpy()), scores)
    candidates = table["yasso15_mean"].to_numpy()[:, None] + spread
    sample = Sample(candidates[:, valid(candidates)].T[:_ROWS], table["yasso15"].to_numpy())
    reference = "Finnish Meteorological Institute, Yasso15 release; rows made from the moments of its posterior"
    return Parameter("yasso15", "soil", sample, "various", "all litter and soil", "derived", reference, names)


def _point_parameter(version: str) -> Parameter:
    point, shared_by = Fixed(tuple(coefficient_table("yasso_parameters")[version])), "all litter and soil"
    return Parameter(version, "soil", point, "various", shared_by, "published", _REFERENCES[version], parameter_names())


def valid(parameters: Floats) -> Floats:
    """Flag the draws of (parameter, draw) with positive rates, negative γ, and shares that sum to at most 1."""
    p = dict(zip(parameter_names(), parameters, strict=True))
    checks = [p[name] >= 0 for name in p if name.startswith("p_")] + [p[f"alpha_{pool}"] > 0 for pool in POOLS]
    checks += [p[name] < 0 for name in p if name.startswith("gamma")]
    checks += [p["p_h"] + sum(p[f"p_{x}{y}"] for y in POOLS[:4] if y != x) <= 1 + 1e-7 for x in POOLS[:4]]
    return np.all(checks, axis=0)


def seasonal_temperatures(mean_c: float, amplitude_c: float) -> list[float]:
    """Return the four temperatures in °C that represent a sinusoidal year in Yasso07 and Yasso15.

        T = mean ± 2√2 · amplitude / π  and  T = mean ± (4 − 2√2) · amplitude / π

    The amplitude is half the difference between the warmest and the coldest month.
    """
    offsets = (2 * math.sqrt(2) / math.pi, (4 - 2 * math.sqrt(2)) / math.pi)
    return [mean_c + sign * swing * amplitude_c for swing in offsets for sign in (-1, 1)]


def rate_matrix(
    parameters: Floats, temperatures_c: Sequence[float], precipitation_mm: float, diameter_cm: float
) -> Floats:
    """Return Yasso's rate matrix M (to, from, draw) in 1/yr (Tuomi et al. 2009, 2011).

        k[X] = α[X] · mean(exp(β1 T + β2 T²)) · (1 − exp(γ P / 1000)) · max(1, 1 + φ1 d + φ2 d²)^−r
        M[X, X] = −k[X]    M[Y, X] = p[X, Y] · k[X]    M[H, X] = p[H] · k[X]

    `parameters` is (parameter, draw). T is in °C, the precipitation P in mm/yr and the litter diameter d in cm. N and H
    have their own β and γ, and H has no term for the diameter. Carbon that is not passed on is emitted.
    """
    p = dict(zip(parameter_names(), parameters, strict=True))

    def climate(beta: str, gamma: str) -> Floats:
        temperature_effect = sum(np.exp(p[f"{beta}1"] * t + p[f"{beta}2"] * t**2) for t in temperatures_c) / len(
            temperatures_c
        )
        return temperature_effect * -np.expm1(p[gamma] * precipitation_mm / 1000)

    size = np.maximum(1.0, 1 + p["phi1"] * diameter_cm + p["phi2"] * diameter_cm**2) ** -p["r"]
    soluble = climate("beta", "gamma") * size
    factors = [soluble, soluble, soluble, climate("beta_n", "gamma_n") * size, climate("beta_h", "gamma_h")]
    matrix = np.zeros((len(POOLS), len(POOLS), parameters.shape[-1]))
    for source, x in enumerate(POOLS):
        rate = p[f"alpha_{x}"] * factors[source]
        for sink, y in enumerate(POOLS):
            if y == x:
                matrix[sink, source] = -rate
            elif x != "h":  # nothing flows back from humus
                matrix[sink, source] = rate * p["p_h" if y == "h" else f"p_{x}{y}"]
    return matrix
