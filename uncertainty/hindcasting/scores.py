"""How well the draws of a projection agree with an observed value."""

import numpy as np
from scipy import special

from uncertainty.arrays import Floats
from uncertainty.hindcasting.names import UNIT
from uncertainty.hindcasting.observed import Observed
from uncertainty.summary.quantiles import interval_limits

SCORES = {  # the unit and the meaning
    "median": (UNIT, "Median of the projected draws"),
    "lower": (UNIT, "Lower limit of the band"),
    "upper": (UNIT, "Upper limit of the band"),
    "inside": ("1", "Whether the observed value lies inside the band"),
    "inside_with_error": ("1", "Whether it lies inside the band once its sampling error is allowed for"),
    "rank": ("1", "Share of the draws below the observed value"),
    "interval_score": (f"{UNIT}/yr", "Interval score per year; lower is better"),
}
_ROUNDING = 1e-9  # t C/ha; values that differ by less are equal


def score(draws: Floats, observed: Observed, confidence: float) -> dict[str, Floats]:
    """Return each of the `SCORES` as (mode, survey, quantity), for the surveys that were observed.

    `draws` is (mode, survey, quantity, draw). Draws that equal the observed value count half in its rank.
    """
    draws, value = draws[:, : len(observed.years)], observed.values
    lower, upper = interval_limits(draws, confidence)
    inside = (lower - _ROUNDING <= value) & (value <= upper + _ROUNDING)
    gaps = value[..., None] - draws
    blurred = rank_with_error(gaps, observed.standard_errors, observed.degrees_of_freedom)
    return {
        "median": np.median(draws, axis=-1),
        "lower": lower,
        "upper": upper,
        "inside": inside.astype(np.float64),
        "inside_with_error": (inside | (abs(blurred - 0.5) <= confidence / 2)).astype(np.float64),
        "rank": ((gaps > _ROUNDING).mean(axis=-1) + (gaps >= -_ROUNDING).mean(axis=-1)) / 2,
        "interval_score": interval_score(lower, upper, value, confidence) / observed.years[:, None],
    }


def interval_score(lower: Floats, upper: Floats, observed: Floats, confidence: float) -> Floats:
    """Return the interval score, in the unit of the values (Gneiting & Raftery 2007).

        score = upper − lower + 2 / (1 − confidence) · the distance from the band to an observed value outside it

    It rewards a narrow band and punishes a miss, so a band cannot improve its expected score by being too wide.
    """
    miss = np.maximum(lower - observed, 0) + np.maximum(observed - upper, 0)
    return upper - lower + 2 / (1 - confidence) * miss


def rank_with_error(gaps: Floats, standard_error: Floats, degrees_of_freedom: int) -> Floats:
    """Return the probability that a draw plus an independent sampling error lies below the observed value.

        rank = mean over the draws of T((observed − draw) / standard error)

    T is the distribution function of Student's t, and `gaps` (..., draw) is the observed value minus each draw.
    """
    return np.asarray(
        special.stdtr(degrees_of_freedom, gaps / np.maximum(standard_error, _ROUNDING)[..., None]).mean(-1)
    )
