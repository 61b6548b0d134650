"""What the remeasured plots say about a forest's future rates, and how the reference forests complete it.

A rate that was observed between two surveys is the forest's long-run rate, times the luck of that period, times a
sampling error. On the scale of logarithms:

    observed = long-run level + e + s,    Var(e) = σ² · 10 / T,    Var(s) = v

T is the length of the period in years, and σ² the variance between decades. Long-run levels scatter between forests
with the variance τ² around μ. σ, τ and μ come from the reference forests; see docs/dynamics.md.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from uncertainty.arrays import Floats
from uncertainty.coefficients import coefficient_rows

RATES = ("growth", "mortality", "ingrowth", "removal")
DENSITY_DEPENDENT = RATES[:3]
RETURNING = RATES[:2]  # removal is a decision and is continued as observed; ingrowth shows no return to a mean
DECADE_YEARS = 10.0
EXTENTS = ("stand", "region", "country")

DynamicsValues: TypeAlias = Mapping[str, float]
"""The rows of coefficients/forest_dynamics.csv, by their names."""


class PeriodRates(NamedTuple):
    """One rate in each period that has any event, as arrays (period,)."""

    log_ratio: Floats  # ln(observed / expected); the expected amount follows the calibrated curve over diameter
    variance: Floats  # its sampling variance
    log_density: Floats  # ln(G + offset), with G the mean basal area of the period in m²/ha
    years: Floats


class ObservedRate(NamedTuple):
    """What the calibration has seen of one rate."""

    level: float  # the value that returns to μ: the logarithm of the rate; NaN if no event was observed
    variance: float  # the sampling variance v of that logarithm
    years: float  # the length of all periods together
    periods: PeriodRates
    slope: float  # d ln(rate) / d ln(G + offset) between the plots; NaN if there are too few
    slope_se: float


class RateForecast(NamedTuple):
    """The logarithm of a rate's future level relative to the calibrated rate, apart from the effect of density."""

    shift: float  # the expected return to the mean
    shift_variance: float
    weight: float  # w: the share of the calibrated level, and so of its sampling error, that does not last
    lasting_variance: float  # of the long-run level, apart from the sampling error
    decade_variance: float


def default_values() -> dict[str, float]:
    """Return the shipped values."""
    return {name: float(row["value"]) for name, row in coefficient_rows("forest_dynamics").items()}


def density_response(rate: str, observed: ObservedRate, values: DynamicsValues) -> tuple[float, float]:
    """Return the mean and the standard deviation of β = d ln(rate) / d ln(G + offset).

    A slope b between plots is not β itself, because dense plots also lie on better sites. So only its departure from
    the mean slope b̄ of the reference forests counts, weighted by its precision:

        β = β_reference + k · (b − b̄),    k = h² / (h² + se²),    Var(β) = sd_reference² + (1 − k) · h²

    h is the standard deviation of b between the reference forests, net of sampling error.
    """
    between = values[f"{rate}_slope_sd"] ** 2
    known = math.isfinite(observed.slope + observed.slope_se) and between > 0
    weight = between / (between + observed.slope_se**2) if known else 0.0
    departure = weight * (observed.slope - values[f"{rate}_slope"]) if known else 0.0
    variance = values[f"{rate}_response_sd"] ** 2 + (1 - weight) * between
    return values[f"{rate}_response"] + departure, math.sqrt(variance)


def reference_variance(rate: str, observed: ObservedRate, extent: str, values: DynamicsValues) -> float:
    """Return σ²_reference, the variance of the rate's logarithm between decades in reference forests of this extent.

    A small harvest varies more than a large one, so for removal it is proportional to a power of the rate.
    """
    variance = values[f"{rate}_sd_{extent}"] ** 2
    if rate == "removal":
        low, high = (math.log(values[f"removal_rate_{end}"]) for end in ("low", "high"))
        level = min(max(observed.level, low), high) if math.isfinite(observed.level) else low
        variance *= math.exp(-values["removal_variance_power"] * (level - (low + high) / 2))
    return variance


def decade_variance(rate: str, observed: ObservedRate, extent: str, values: DynamicsValues) -> float:
    """Return σ², the variance of the rate's logarithm between decades, net of sampling error and of density.

    The value of the reference forests counts as ν₀ degrees of freedom, and each further period of the study as one:

        σ² = (ν₀ · σ²_reference + Σ (T / 10) · (residual² − v · (1 − 1 / n))) / (ν₀ + n − 1)
    """
    variance = reference_variance(rate, observed, extent, values)
    periods, prior_weight = observed.periods, values["prior_degrees_of_freedom"]
    if (count := len(periods.years)) < 2:
        return variance
    decades = periods.years / DECADE_YEARS
    residuals = periods.log_ratio - values.get(f"{rate}_response", 0.0) * periods.log_density
    residuals = residuals - np.average(residuals, weights=decades)
    own = max(float(decades @ (residuals**2 - periods.variance * (1 - 1 / count))), 0.0)
    return (prior_weight * variance + own) / (prior_weight + count - 1)


def forecast(
    rate: str, observed: ObservedRate, extent: str, values: DynamicsValues, *, returns: bool = True
) -> RateForecast:
    """Return the best linear prediction of the long-run level (a credibility estimator), with its variances.

        c = σ² · 10 / T + v,    w = c / (c + τ²),    shift = w · (μ − level)

    The long-run level has the variance (1 − w) · c, of which (1 − w)² · v is what remains of the sampling error. An
    unusual forest may also be truly different from the reference forests, so the shift has an error in proportion to
    its size. A rate without any observed event is not shifted, nor is one for which `returns` is false.
    """
    variance = decade_variance(rate, observed, extent, values)
    luck = variance * DECADE_YEARS / observed.years
    if not returns or rate not in RETURNING or not math.isfinite(observed.level):
        return RateForecast(0.0, 0.0, 0.0, luck, variance)
    error = luck + observed.variance
    weight = error / (error + values[f"{rate}_level_sd"] ** 2)
    shift = weight * (values[f"{rate}_level"] - observed.level)
    lasting = max((1 - weight) * error - (1 - weight) ** 2 * observed.variance, 0.0)
    return RateForecast(shift, (values["shift_cv"] * shift) ** 2, weight, lasting, variance)
