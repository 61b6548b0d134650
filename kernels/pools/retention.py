"""The share of a year's inflow of wood products that is left at each age."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from kernels.simd.lanes import Floats, Lanes, at_least, at_most, broadcast, store, where
from kernels.simd.options import step
from kernels.simd.vector_math import exp, log

EXPONENTIAL, LOGISTIC, LINEAR, COHORT, GAMMA = range(5)

_NEGLIGIBLE = 1e-16
_ROUNDING = 1e-9  # years; keeps a whole service life whole on its way through a half-life


class DecayCurve(NamedTuple):
    """A decay form and its constants. The mean service life sets the scale of its ages."""

    form: int
    constants: Floats  # logistic: height, delay, steepness; gamma: see `gamma_curve`


def gamma_curve(shape: float) -> DecayCurve:
    """Return the gamma decay curve, with the constants of the series for the incomplete gamma function.

        P(shape, x) = x^shape e^-x / Γ(shape + 1) · Σ x^n / ((shape + 1) ... (shape + n))

    The constants are the shape, the x beyond which nothing is left, ln Γ(shape + 1), and the terms in x / that limit.
    """
    limit = float(special.gammainccinv(shape, _NEGLIGIBLE))
    terms = [1.0]
    while terms[-1] > _NEGLIGIBLE * max(terms):
        terms.append(terms[-1] * limit / (shape + len(terms)))
    return DecayCurve(GAMMA, np.array([shape, limit, math.lgamma(shape + 1), *reversed(terms)]))


@step
def _gamma_survival(constants: Floats, age_in_lives: Lanes) -> Lanes:
    shape, limit = constants[0], constants[1]
    x = at_most(age_in_lives * shape, limit)
    scaled, series = x * (1 / limit), broadcast(0.0)
    for term in range(3, len(constants)):
        series = series * scaled + constants[term]
    return at_least(1.0 - series * exp(shape * log(x) - x - constants[2]), 0.0)


@step
def fill_retention(left: Floats, curve: DecayCurve, life: Lanes) -> None:
    """Write R(age) into `left` (age, lane), with R(0) = 1; an inflow has age 1 at the end of its year.

    exponential  (1 - e^-k) / k · e^(-k (age - 1)), k = 1 / life      (Rüter 2017, eq. 11)
    logistic     height - height / (1 + delay · e^(-steepness · age / life))    (eq. 6)
    linear       max(0, 1 - age / life)                               (A-6)
    cohort       1 up to the age `life`, then 0                       (eq. 1)
    gamma        1 - P(shape, shape · (age - 1/2) / life)             (Klein & Schulz 2012, eq. 25)
    """
    form, constants, rate = curve.form, curve.constants, 1.0 / life
    kept = exp(rate * (-constants[2] if form == LOGISTIC else -1.0))
    power = broadcast(1.0)  # kept^(age - 1)
    store(left, (0, 0), 1.0)
    for age in range(1, len(left)):
        if form == EXPONENTIAL:
            share = (1.0 - kept) * life * power
        elif form == LOGISTIC:
            share = constants[0] - constants[0] / (1.0 + constants[1] * kept * power)
        elif form == LINEAR:
            share = at_least(1.0 - age * rate, 0.0)
        elif form == COHORT:
            share = where(life < age - _ROUNDING, 0.0, 1.0)
        else:
            share = _gamma_survival(constants, (age - 0.5) * rate)
        store(left, (age, 0), share)
        power = where(power < _NEGLIGIBLE**2, 0.0, power * kept)  # subnormal numbers are slow


def retention_beyond(curve: DecayCurve, life: Floats, age: int) -> Floats:
    """Return the sum of R over all ages above `age`; the logistic and gamma curves use the midpoint rule."""
    if curve.form == EXPONENTIAL:
        return life * np.exp(-age / life)
    if curve.form == LOGISTIC:
        height, delay, steepness = curve.constants
        return height * life / steepness * np.log1p(delay * np.exp(-steepness * (age + 0.5) / life))
    if curve.form == GAMMA:
        shape = curve.constants[0]
        x = shape * age / life
        return life * special.gammaincc(shape + 1, x) - age * special.gammaincc(shape, x)
    ages = np.maximum(np.floor(life + _ROUNDING) - age, 0.0)
    return ages if curve.form == COHORT else ages * (1 - (age + (ages + 1) / 2) / life)
