"""How biases of the measured sizes, and the error of the height curve, act on a value of a tree."""

from typing import NamedTuple

import numpy as np

from uncertainty.arrays import Floats, Indices
from uncertainty.forest.biomass.equation import Elasticities
from uncertainty.forest.estimation.deviations import LogSensitivity, ParameterDeviations
from uncertainty.sampling.parameter import Parameter


class MeasurementError(NamedTuple):
    """The errors in the diameters and heights of one survey.

        value = value at the measured sizes · dbh_bias^(e_d + s) · height_bias^e_h

    e_d and e_h are the elasticities of the value to diameter and height, and s is `stems_exponent`. A diameter that
    was estimated has the further factor exp(sd · z), where z is one standard normal score for each survey.
    """

    dbh_bias: Parameter
    height_bias: Parameter
    bias_points: tuple[float, float]  # the point values of these two factors
    stems_exponent: float  # −2 in an angle count, where a thicker tree stands for fewer stems; otherwise 0
    height_curve: list[LogSensitivity]  # of ln(height) to the deviations of the curve
    filled_dbh: tuple[Parameter, int, Floats] | None = None  # the scores, the survey's number, and each tree's sd

    def at_point_values(self, values: Floats, elasticities: Elasticities) -> Floats:
        """Return the values (tree,) at the point values of the two biases."""
        for point, exponent in zip(self.bias_points, self._exponents(elasticities), strict=True):
            if point != 1:
                values = values * point**exponent
        return values

    def sensitivities(
        self, elasticities: Elasticities, deviations: ParameterDeviations, trees: Indices | slice = slice(None)
    ) -> list[LogSensitivity]:
        """Return the sensitivities of a value of these trees to the biases, the height curve and filled diameters."""
        dbh_exponent, height_exponent = self._exponents(elasticities)
        found = [
            LogSensitivity(deviations.row(self.dbh_bias), dbh_exponent),
            LogSensitivity(deviations.row(self.height_bias), height_exponent),
        ]
        if np.any(elasticities.filled_height):
            found += [
                LogSensitivity(np.asarray(row)[trees], np.asarray(slope)[trees] * elasticities.filled_height)
                for row, slope in self.height_curve
            ]
        if self.filled_dbh:
            scores, position, sd = self.filled_dbh
            found.append(LogSensitivity(deviations.row(scores) + position, sd[trees] * dbh_exponent))
        return found

    def _exponents(self, elasticities: Elasticities) -> tuple[Floats | float, Floats | float]:
        return elasticities.dbh + self.stems_exponent, elasticities.height
