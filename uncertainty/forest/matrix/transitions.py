"""The yearly transition probabilities of the matrix model in each draw, from the calibrated rates."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg

from kernels.simd.linear import ordered_matmul
from uncertainty.arrays import Flags, Floats
from uncertainty.forest.estimation.sampling_error import LinkedError
from uncertainty.forest.matrix.calibration import RATES, MatrixCalibration
from uncertainty.forest.matrix.ingrowth import Ingrowth
from uncertainty.sampling.parameter import Parameter, Values

_MAX_LOG_ERROR = 10.0  # only Student's t with very few clusters reaches this
EXTREME = "sampling error of a rate or a stem number beyond a factor of e^10"


class TransitionProbabilities(NamedTuple):
    """Yearly shares of a class's initial stems (group, class, draw), and ingrowth in stems/ha (group, draw)."""

    growth: Floats
    removal: Floats
    mortality: Floats
    ingrowth: Floats


def apply_log_errors(central: Floats, weights: Floats, errors: Floats) -> tuple[Floats, Flags]:
    """Multiply the `central` values (cell,) by lognormal factors, given their log-errors (cell, draw).

        value = central · exp(error) · exp(Σ s · error) / Σ s · exp(error)

    s is each cell's share of Σ weights · central. Without the last factor, the exponential would bias the weighted sum
    upwards; with it, the sum has exactly its linearised log-error. Also returns the draws in which an error was clipped
    to `_MAX_LOG_ERROR`.
    """
    amounts = central * weights
    shares, bounded = amounts / (amounts.sum() or 1.0), np.clip(errors, -_MAX_LOG_ERROR, _MAX_LOG_ERROR)
    factors = np.exp(bounded)
    if amounts.any():
        factors *= np.exp(ordered_matmul(shares, bounded)) / ordered_matmul(shares, factors)
    return central[:, None] * factors, (bounded != errors).any(axis=0)


@dataclass(frozen=True)
class CalibratedTransitions:
    """Calibrated growth, removal, mortality and ingrowth, with their joint error given the initial stock."""

    shape: tuple[int, int]
    central: list[Floats]  # the `RATES` by cell, then the ingrowth by group
    weights: list[Floats]
    bases: list[Floats]
    error: LinkedError
    basal_area_m2_per_ha: float  # at which the ingrowth holds

    @classmethod
    def from_calibration(
        cls,
        calibration: MatrixCalibration,
        ingrowth: Ingrowth,
        carbon: tuple[Floats, Floats],
        key_scores: Floats,
        degrees_of_freedom: int,
    ) -> "CalibratedTransitions":
        """Convert the calibrated rates of carbon into transition probabilities of stems.

        `carbon` holds c, the t C of one stem, and the t C/ha of all stems, each (group, class). The probability of
        moving up from class k gives that class its observed relative carbon increment g:

            p[k] = g[k] · c[k] / (c[k + 1] − c[k])

        Ingrowth is multiplied by L / (1 − exp(−L)) for the recruits that were lost before they could be counted. L is
        the removal plus mortality rate of the first class, times the length of the period.
        """
        per_stem, stock = carbon
        rates, steps = [calibration.rates[name] for name in RATES], np.diff(per_stem, axis=1, append=np.inf)
        growth, removal, mortality = (rate.fit.ratio for rate in rates)
        lost = (removal + mortality).reshape(per_stem.shape)[:, 0] * ingrowth.years  # before they could be counted
        recruits = ingrowth.stems_per_ha * lost / -np.expm1(-lost)
        central = [growth * (per_stem / steps).ravel(), removal, mortality, recruits]
        weights = [
            np.where(np.isfinite(steps), stock / per_stem * np.nan_to_num(steps, posinf=0), 0).ravel(),
            stock.ravel(),
            stock.ravel(),
            np.ones(len(recruits)),
        ]
        shares = recruits / (recruits.sum() or 1.0)
        bases = [*(rate.basis for rate in rates), np.column_stack([np.ones(len(shares)), np.eye(len(shares)) - shares])]
        error = LinkedError.from_scores(
            (
                "transition_probabilities",
                "transition_probabilities",
                "calibrated on the repeated plots, given the starting stock",
            ),
            np.hstack([*(rate.fit.scores for rate in rates), ingrowth.scores]),
            key_scores,
            degrees_of_freedom,
            further=linalg.block_diag(*(rate.fit.prior_covariance for rate in rates), np.zeros((1 + len(shares),) * 2)),
            leading=linalg.block_diag(*((c * w) @ basis for c, w, basis in zip(central, weights, bases, strict=True))),
        )
        return cls(per_stem.shape, central, weights, bases, error, ingrowth.basal_area_m2_per_ha)

    @property
    def parameters(self) -> list[Parameter]:
        """The one vector parameter that holds the joint error of all rates."""
        return [self.error.parameter]

    def level_errors(self, drawn: TransitionProbabilities) -> dict[str, Floats]:
        """Return each draw's overall growth and mortality as a ratio to the estimate, each (draw,)."""
        errors = {}
        for name in ("growth", "mortality"):
            central, weights = self.central[RATES.index(name)], self.weights[RATES.index(name)]
            level = ordered_matmul(weights, getattr(drawn, name).reshape(len(weights), -1))
            errors[name] = level / total if (total := weights @ central) > 0 else np.ones_like(level)
        return errors

    def draw(self, values: Values, key_errors: Floats) -> tuple[TransitionProbabilities, Flags]:
        """Return the probabilities of each draw, and the draws with an `EXTREME` error."""
        errors = np.split(self.error.draw(values, key_errors), np.cumsum([basis.shape[1] for basis in self.bases])[:-1])
        drawn, extreme = zip(
            *(
                apply_log_errors(c, w, ordered_matmul(basis, e))
                for c, w, basis, e in zip(self.central, self.weights, self.bases, errors, strict=True)
            ),
            strict=True,
        )
        growth, removal, mortality = (rate.reshape(*self.shape, -1) for rate in drawn[:3])
        return TransitionProbabilities(growth, removal, mortality, drawn[3]), np.any(extreme, axis=0)
