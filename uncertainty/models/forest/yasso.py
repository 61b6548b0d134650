"""Yasso15 (Tuomi et al. 2009, 2011): litter and soil as the pools A, W, E, N and H."""

import functools
import math

import numpy as np
from scipy import special

from uncertainty.coefficients import coefficient_table
from uncertainty.sampling.distributions import Floats
from uncertainty.sampling.joint import Sample, lower_root, mix
from uncertainty.sampling.parameter import Parameter
from uncertainty.sampling.streams import stream_key, uniforms

POOLS = "awenh"
_ROWS, _CANDIDATES = 2000, 12_000


@functools.cache
def parameter_names() -> tuple[str, ...]:
    """In the order of the parameter's labels."""
    return tuple(coefficient_table("yasso_parameters")["parameter"])


@functools.cache
def yasso15_parameter() -> Parameter:
    """Whole rows of a table made from the posterior's published moments, of which only the valid ones are kept."""
    table, names = coefficient_table("yasso_parameters"), parameter_names()
    correlation = coefficient_table("yasso15_correlation").set_index("parameter").loc[list(names), list(names)]
    scores = special.ndtri([uniforms(stream_key("yasso15", name), 0, _CANDIDATES) for name in names])
    spread = table["yasso15_sd"].to_numpy()[:, None] * mix(lower_root(correlation.to_numpy()), scores)
    candidates = table["yasso15_mean"].to_numpy()[:, None] + spread
    sample = Sample(candidates[:, valid(candidates)].T[:_ROWS], table["yasso15"].to_numpy())
    reference = "Finnish Meteorological Institute, Yasso15 release; rows made from the moments of its posterior"
    return Parameter("yasso15", "soil", sample, "various", "all litter and soil", "derived", reference, names)


def valid(parameters: Floats) -> Floats:
    """Which draws (parameter, draw) have positive rates, shares that pass on at most all, and γ below 0."""
    p = dict(zip(parameter_names(), parameters, strict=True))
    checks = [p[name] >= 0 for name in p if name.startswith("p_")] + [p[f"alpha_{pool}"] > 0 for pool in POOLS]
    checks += [p[name] < 0 for name in p if name.startswith("gamma")]
    checks += [p["p_h"] + sum(p[f"p_{x}{y}"] for y in POOLS[:4] if y != x) <= 1 + 1e-7 for x in POOLS[:4]]
    return np.all(checks, axis=0)


def seasonal_temperatures(mean_c: float, amplitude_c: float) -> list[float]:
    """The four values that stand for a sinusoidal year."""
    swings = (2 * math.sqrt(2) / math.pi, (4 - 2 * math.sqrt(2)) / math.pi)
    return [mean_c + sign * swing * amplitude_c for swing in swings for sign in (-1, 1)]


def rate_matrix(parameters: Floats, temperatures_c: list[float], precipitation_mm: float, diameter_cm: float) -> Floats:
    """M (to, from, draw) in 1/yr, for litter of this diameter.

    k = α · mean(exp(β1 T + β2 T²)) · (1 − exp(γ P)) · max(1, 1 + φ1 d + φ2 d²)^−r; humus has no term for size.
    """
    p = dict(zip(parameter_names(), parameters, strict=True))

    def climate(beta: str, gamma: str) -> Floats:
        warmth = sum(np.exp(p[f"{beta}1"] * t + p[f"{beta}2"] * t**2) for t in temperatures_c) / len(temperatures_c)
        return warmth * -np.expm1(p[gamma] * precipitation_mm / 1000)

    size = np.maximum(1.0, 1 + p["phi1"] * diameter_cm + p["phi2"] * diameter_cm**2) ** -p["r"]
    factors = [climate("beta", "gamma") * size] * 3 + [
        climate("beta_n", "gamma_n") * size,
        climate("beta_h", "gamma_h"),
    ]
    matrix = np.zeros((len(POOLS), len(POOLS), parameters.shape[-1]))
    for source, x in enumerate(POOLS):
        rate = p[f"alpha_{x}"] * factors[source]
        for sink, y in enumerate(POOLS):
            matrix[sink, source] = (
                -rate if y == x else 0.0 if x == "h" else rate * p["p_h" if y == "h" else f"p_{x}{y}"]
            )
    return matrix
