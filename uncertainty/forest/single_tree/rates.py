"""The coefficients of growth and mortality in each draw, and the levels of the default rules' harvest."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg

from kernels.simd.linear import ordered_matmul
from kernels.single_tree.cohorts import BY_LARGER, BY_LN_DBH, INTERCEPT, MORTALITY
from kernels.single_tree.plot_arrays import SIZE_CLASSES
from uncertainty.arrays import Flags, Floats, Indices
from uncertainty.forest.estimation.sampling_error import LinkedError
from uncertainty.forest.growth import InitialState
from uncertainty.forest.single_tree.calibration import PIVOT_CM, RATES, Correction, HarvestPattern, correction_basis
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
    harvest_level: Floats  # (species, share): factors on the hazards of the default shares; see `HarvestPattern.basis`
    extreme: Flags


@dataclass(frozen=True)
class Rates:
    """The published coefficients with their uncertain corrections, which are basis · (central + error)."""

    coefficients: Floats  # (species, equation, term)
    basis: Floats  # (equation, species, level or slope, coefficient)
    harvest_basis: Floats  # (species, share, coefficient)
    central: Floats
    error: LinkedError
    stock_over_growth: float
    usual_larger_area: float  # m²/ha; the growth of a tree under so much does not depend on `competition_response`

    @classmethod
    def as_published(cls, species: Indices, keys: int, larger_area: float) -> "Rates":
        """Return the published rates, with the priors as their errors. The default harvest is not corrected."""
        basis, harvest = _joint_bases(np.zeros((len(species), SIZE_CLASSES + 1, 0)))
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
        return cls(published()[species], basis, harvest, np.zeros(size), error, 0.0, larger_area)

    @classmethod
    def calibrated(
        cls,
        species: Indices,
        corrections: dict[str, Correction],
        pattern: HarvestPattern | None,
        key_scores: Floats,
        degrees_of_freedom: int,
        stock_over_growth: float,
        larger_area: float,
    ) -> "Rates":
        """Return the calibrated rates. Their error is the joint sampling error plus the remaining prior error.

        Without a `pattern`, all default shares have one level.
        """
        fits = [*(corrections[rate].fit for rate in RATES[:-1]), (pattern or corrections[RATES[-1]]).fit]
        one_level = np.repeat(correction_basis(RATES[-1], len(species))[:, :1], SIZE_CLASSES + 1, axis=1)
        basis, harvest = _joint_bases(pattern.basis if pattern else one_level)
        error = LinkedError.from_scores(
            (SOURCE, SOURCE, "FABio's rates, calibrated on the repeated plots, given the starting stock"),
            np.hstack([fit.scores for fit in fits]),
            key_scores,
            degrees_of_freedom,
            further=linalg.block_diag(*(fit.prior_covariance for fit in fits)),
            leading=np.vstack([harvest.mean(axis=(0, 1)), basis[::-1, :, 0].mean(axis=1)]),
        )
        central = np.concatenate([fit.coefficients for fit in fits])
        return cls(published()[species], basis, harvest, central, error, stock_over_growth, larger_area)

    @property
    def central_harvest_level(self) -> Floats:
        """The `harvest_level` at the point values, as a single draw."""
        return np.exp(self.harvest_basis @ self.central)[..., None]

    def draw(self, values: Values, start: InitialState) -> DrawnRates:
        """Return each draw's coefficients for the conditions between the surveys.

        Each linear predictor gains level + slope · ln(diameter / 30 cm). `competition_response` multiplies the growth
        equations' coefficient of the basal area of larger trees, and the intercept offsets this at `usual_larger_area`.
        """
        standard = self.central[:, None] + self.error.draw(values, start.key_errors)
        corrections, harvest = (ordered_matmul(basis, standard) for basis in (self.basis, self.harvest_basis))
        extreme = (abs(corrections) > _FARTHEST).any(axis=(0, 1, 2)) | (harvest > _FARTHEST).any(axis=(0, 1))
        level, slope = np.moveaxis(np.clip(corrections, -_FARTHEST, _FARTHEST), (2, 1), (0, 1))
        drawn = np.repeat(self.coefficients[..., None], corrections.shape[-1], axis=-1)
        drawn[:, :, INTERCEPT] += level - slope * np.log(PIVOT_CM)
        drawn[:, :, BY_LN_DBH] += slope
        growth = drawn[:, :MORTALITY]
        steeper = growth[:, :, BY_LARGER] * (values["competition_response"] - 1)
        growth[:, :, BY_LARGER] += steeper
        # An error that differs between two surveys, such as that of their height curves, is an error of growth.
        of_surveys = np.clip(self.stock_over_growth * start.growth_ratio, -1, 1)
        growth[:, :, INTERCEPT] += of_surveys - steeper * self.usual_larger_area
        return DrawnRates(drawn, np.exp(np.clip(harvest, -_FARTHEST, _FARTHEST)), extreme)


def in_future(coefficients: Floats, values: Values) -> Floats:
    """Return the coefficients with each draw's future factors on growth and on the odds of death."""
    factors = np.stack([values["future_growth"], values["future_growth"], values["future_mortality"]])
    changed = coefficients.copy()
    changed[:, :, INTERCEPT] += np.log(np.maximum(factors, np.finfo(np.float64).tiny))
    return changed


def _joint_bases(harvest: Floats) -> tuple[Floats, Floats]:
    """Return `Rates.basis` and `Rates.harvest_basis` over all coefficients, given the harvest's basis over its own."""
    species, shares, own = harvest.shape
    parts = [correction_basis(rate, species).reshape(2 * species, -1) for rate in RATES[:-1]]
    joint = linalg.block_diag(*parts, harvest.reshape(species * shares, own))
    equations, harvest = np.split(joint, [2 * species * len(parts)])
    return equations.reshape(len(parts), species, 2, -1), harvest.reshape(species, shares, -1)
