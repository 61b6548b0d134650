"""The coefficients of growth and mortality in each draw, and the level of the default rules' harvest."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg

from kernels.simd.linear import ordered_matmul
from kernels.single_tree.cohorts import BY_LARGER, BY_LN_DBH, INTERCEPT, MORTALITY
from uncertainty.arrays import Flags, Floats, Indices
from uncertainty.forest.estimation.sampling_error import LinkedError
from uncertainty.forest.growth import InitialState
from uncertainty.forest.single_tree.calibration import PIVOT_CM, RATES, Correction, correction_basis
from uncertainty.forest.single_tree.defaults import EVERYWHERE
from uncertainty.forest.single_tree.equations import published
from uncertainty.sampling.joint import MultivariateNormal
from uncertainty.sampling.parameter import Parameter, Values

SOURCE = "single_tree_rates"
EXTREME = "correction of a single-tree rate beyond a factor of e^10"
_FARTHEST = 10.0  # only Student's t with very few clusters gets there


class DrawnRates(NamedTuple):
    """The rates of each draw. Every array has the draw as a further, last axis."""

    coefficients: Floats  # (species, equation, term)
    harvest_level: Floats  # a factor on the default rules' hazard of being felled
    extreme: Flags


@dataclass(frozen=True)
class Rates:
    """The published coefficients with their uncertain corrections, which are basis · (central + error)."""

    coefficients: Floats  # (species, equation, term)
    basis: Floats  # (rate, species, level or slope, coefficient)
    central: Floats
    error: LinkedError
    stock_over_growth: float
    usual_larger_area: float  # m²/ha; the growth of a tree under so much does not depend on `competition_response`

    @classmethod
    def as_published(cls, species: Indices, keys: int, larger_area: float) -> "Rates":
        """Return the published rates, with the priors as their errors. The default harvest is not corrected."""
        basis = _joint_basis(len(species))[..., :-1]
        size = basis.shape[-1]
        parameter = Parameter(
            SOURCE,
            SOURCE,
            MultivariateNormal(np.zeros(size), np.eye(size)),
            shared_by=EVERYWHERE,
            reference="coefficients: Böttcher et al. 2018, who give no errors; these are assumed",
            labels=tuple(map(str, range(size))),
        )
        error = LinkedError(parameter, np.eye(size, keys + size, keys))
        return cls(published()[species], basis, np.zeros(size), error, 0.0, larger_area)

    @classmethod
    def calibrated(
        cls,
        species: Indices,
        corrections: dict[str, Correction],
        key_scores: Floats,
        degrees_of_freedom: int,
        stock_over_growth: float,
        larger_area: float,
    ) -> "Rates":
        """Return the calibrated rates. Their error is the joint sampling error plus the remaining prior error."""
        fits, basis = [corrections[rate].fit for rate in RATES], _joint_basis(len(species))
        error = LinkedError.from_scores(
            (SOURCE, SOURCE, "FABio's rates, calibrated on the repeated plots, given the starting stock"),
            np.hstack([fit.scores for fit in fits]),
            key_scores,
            degrees_of_freedom,
            further=linalg.block_diag(*(fit.prior_covariance for fit in fits)),
            leading=basis[::-1, :, 0].mean(axis=1),
        )
        central = np.concatenate([fit.coefficients for fit in fits])
        return cls(published()[species], basis, central, error, stock_over_growth, larger_area)

    def draw(self, values: Values, start: InitialState) -> DrawnRates:
        """Return each draw's coefficients for the conditions between the surveys.

        Each linear predictor gains level + slope · ln(diameter / 30 cm). `competition_response` multiplies the growth
        equations' coefficient of the basal area of larger trees, and the intercept offsets this at `usual_larger_area`.
        """
        corrections = ordered_matmul(self.basis, self.central[:, None] + self.error.draw(values, start.key_errors))
        bounded = np.clip(corrections, -_FARTHEST, _FARTHEST)
        level, slope = np.moveaxis(bounded[:-1], (2, 1), (0, 1))
        drawn = np.repeat(self.coefficients[..., None], corrections.shape[-1], axis=-1)
        drawn[:, :, INTERCEPT] += level - slope * np.log(PIVOT_CM)
        drawn[:, :, BY_LN_DBH] += slope
        growth = drawn[:, :MORTALITY]
        steeper = growth[:, :, BY_LARGER] * (values["competition_response"] - 1)
        growth[:, :, BY_LARGER] += steeper
        # An error that differs between two surveys, such as that of their height curves, is an error of growth.
        of_surveys = np.clip(self.stock_over_growth * start.growth_ratio, -1, 1)
        growth[:, :, INTERCEPT] += of_surveys - steeper * self.usual_larger_area
        return DrawnRates(drawn, np.exp(bounded[-1, 0, 0]), (bounded != corrections).any(axis=(0, 1, 2)))


def in_future(coefficients: Floats, values: Values) -> Floats:
    """Return the coefficients with each draw's future factors on growth and on the odds of death."""
    factors = np.stack([values["future_growth"], values["future_growth"], values["future_mortality"]])
    changed = coefficients.copy()
    changed[:, :, INTERCEPT] += np.log(np.maximum(factors, np.finfo(np.float64).tiny))
    return changed


def _joint_basis(species: int) -> Floats:
    parts = (correction_basis(rate, species).reshape(2 * species, -1) for rate in RATES)
    return linalg.block_diag(*parts).reshape(len(RATES), species, 2, -1)
