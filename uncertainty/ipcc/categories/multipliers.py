"""Convert an uncertainty in percent to the distribution of a multiplier with the point value 1.

Bad input raises `ValueError`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from uncertainty.arrays import Floats
from uncertainty.sampling.distributions import Distribution, Fixed, Gamma, Lognormal, Normal, Triangular, Uniform
from uncertainty.sampling.from_config import Z_95

_TAIL = 0.025  # a table's uncertainties describe the 95 % interval, whatever level is reported
_BY_MOMENTS: dict[str, Callable[[float, float], Distribution]] = {
    "normal": Normal,
    "lognormal": Lognormal,
    "gamma": Gamma,
}


@dataclass(frozen=True)
class SplitLognormal:
    """A multiplier with the median 1 and the 95 % interval [lower, upper].

        x = exp(z · s), with s = −ln(lower) / 1.96 for a normal score z < 0, and s = ln(upper) / 1.96 otherwise

    It is the ordinary lognormal distribution if lower · upper = 1, as for "a factor of two".
    """

    lower: float
    upper: float
    dimensions: ClassVar[int] = 1
    support: ClassVar[tuple[float, float]] = (0.0, math.inf)

    @property
    def point(self) -> Floats:
        return np.ones(1)

    def transform(self, scores: Floats) -> Floats:
        return np.exp(scores * np.where(scores < 0, -math.log(self.lower) / Z_95, math.log(self.upper) / Z_95))

    def __str__(self) -> str:
        return f"split lognormal, median 1, 95 % between {self.lower:.4g} and {self.upper:.4g}"


@dataclass(frozen=True)
class UniformAboutOne(Uniform):
    """A uniform distribution whose point value is 1, also if 1 is not the middle of its range."""

    @property
    def point(self) -> Floats:
        return np.ones(1)


def symmetric(shape: str, uncertainty_pct: float) -> Distribution:
    """Return a multiplier with the mean 1 for an uncertainty of ±U percent.

    The normal, lognormal and gamma distributions have the standard deviation U / 100 / 1.96. The uniform and the
    triangular distribution have the 95 % interval 1 ± U / 100.
    """
    if uncertainty_pct == 0:
        return Fixed(1.0)
    if shape in _BY_MOMENTS:
        return _BY_MOMENTS[shape](1.0, uncertainty_pct / 100 / Z_95)
    return between(shape, uncertainty_pct, uncertainty_pct)


def between(shape: str, minus_pct: float, plus_pct: float) -> Distribution:
    """Return a multiplier whose 95 % interval runs from 1 − minus_pct / 100 to 1 + plus_pct / 100."""
    minus, plus = minus_pct / 100, plus_pct / 100
    if minus == plus == 0:
        return Fixed(1.0)
    if shape == "lognormal":
        if minus >= 1:
            raise ValueError("a lognormal value cannot fall by 100 % or more. Give less, or choose triangular.")
        return SplitLognormal(1 - minus, 1 + plus)
    if shape == "uniform":
        beyond = (minus + plus) * _TAIL / (1 - 2 * _TAIL)
        return UniformAboutOne(1 - minus - beyond, 1 + plus + beyond)
    if shape == "triangular":
        return _triangular(minus, plus)
    if shape == "normal" and minus == plus:
        return symmetric(shape, plus_pct)
    raise ValueError(f"{shape} cannot be fitted to two limits. Choose lognormal, triangular or uniform.")


def _triangular(minus: float, plus: float) -> Triangular:
    """Fit a triangular distribution with the mode 1 to the 95 % interval from 1 − minus to 1 + plus.

    A side of length a has the probability (a − limit)² / (a · width) beyond its limit. Setting this to 0.025 gives a
    for any width, and the width is then found so that the two sides add up to it.
    """

    def side(limit: float, width: float) -> float:
        half = _TAIL * width / 2
        return limit + half + math.sqrt(half * (half + 2 * limit))

    from scipy import optimize  # a third of a second, which few studies need

    span = minus + plus
    width = optimize.brentq(lambda width: side(minus, width) + side(plus, width) - width, span, 2 * span, xtol=1e-15)
    return Triangular(1 - side(minus, width), 1 + side(plus, width), 1.0)
