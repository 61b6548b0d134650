"""The net present value of timber and carbon (Zell 2008, eqs. 2.28 to 2.34).

    p[t] = volume · (level · revenue − cost · (1 + inflation)^t) / (1 + interest)^t
    timber = Σ p[t] · A[t] + p[T] · N[T] − p[0] · N[0]
    carbon = Σ (C[t] − C[t − 1]) / (1 + carbon discount rate)^t

A is the cut and N the standing stems per hectare, and C the carbon stock in t C/ha, in the years t = 0 to T.
"""

from dataclasses import dataclass

import numpy as np

from kernels.matrix.projection import DIED, REMOVED, STANDING
from uncertainty.arrays import Floats
from uncertainty.optimization.forest_problem import ProblemDraws
from uncertainty.optimization.problem import EconomicTerms
from uncertainty.optimization.trajectory import LinearObjective
from uncertainty.study.optimize import OptimizeSection


@dataclass(frozen=True)
class Valuation:
    """Discount weights on the years of the `ObjectiveTerms`, from year 0 to the end of the last year.

    A cut is paid at the start of its year, and a change of carbon at the end.
    """

    money: Floats  # (row of `ObjectiveTerms.money`, year): for the cut, and for the change of the standing timber
    carbon: Floats  # (year,): the weighted sum of a stock equals the sum of its discounted yearly changes

    @classmethod
    def of(cls, section: OptimizeSection, terms: EconomicTerms, years: int) -> "Valuation":
        """Compute the weights. Revenues stay constant, and costs rise with inflation."""
        time = np.arange(years + 1.0)
        prices = np.stack([np.full_like(time, terms.timber_price_level), -((1 + section.cost_inflation) ** time)])
        discounted = prices / (1 + terms.interest_rate) ** time
        of_cut = np.where(time < years, 1.0, 0.0)
        of_standing = np.select([time == 0, time == years], [-1.0, 1.0])
        money = np.concatenate([discounted * of_cut, discounted * of_standing])
        of_change = (time > 0) / (1 + section.carbon_discount_rate) ** time
        return cls(money, of_change - np.append(of_change[1:], 0.0))

    def objectives(self, drawn: ProblemDraws) -> tuple[LinearObjective, LinearObjective]:
        """Return the net present value of the timber and the discounted gain of carbon, in the first draw.

        Dead wood is linear in its inflow, so its stock is replaced by its impulse response to one tonne in each group
        and year.
        """
        weights, years = drawn.stem_coefficients(), drawn.forest_problem.years
        groups, draws = len(weights.dying), len(drawn.area_ha)
        pulses = np.eye(groups * years + 1)[1:].reshape(groups, years, -1).swapaxes(1, 2)  # the first scenario has none
        gains = drawn.dead_wood_stock(np.repeat(pulses[..., None], draws, axis=-1))[0][..., 0] @ self.carbon
        of_dying = np.pad((gains[1:] - gains[0]).reshape(groups, years), ((0, 0), (0, 1)))
        carbon = _linear_objective(np.concatenate([weights.living, weights.dying]), np.vstack([self.carbon, of_dying]))
        return _linear_objective(weights.money, self.money), carbon._replace(constant=float(gains[0]))


def _linear_objective(per_stem: Floats, by_year: Floats) -> LinearObjective:
    each = np.einsum("rsgc,ry->sygc", per_stem, by_year)
    return LinearObjective(each[STANDING], each[REMOVED, :-1], each[DIED, :-1])
