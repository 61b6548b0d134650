"""How errors of the measured and the filled sizes act on a value of a tree."""

from typing import NamedTuple

import numpy as np

from uncertainty.arrays import Indices
from uncertainty.forest.biomass.equation import Elasticities
from uncertainty.forest.estimation.deviations import Deviation, LogSensitivity, TreeValues


class MeasurementError(NamedTuple):
    """The shifts on the sizes of one tally's trees."""

    dbh_bias: Deviation
    height_bias: Deviation
    curve_terms: list[LogSensitivity]  # of ln h
    stems_exponent: float  # in an angle count a tree stands for fewer stems the thicker it is measured

    def applied(self, values: TreeValues, exponents: Elasticities, trees: Indices | slice = slice(None)) -> TreeValues:
        """The values of these trees at the biases' point values, with the terms of the biases and the height curve."""
        dbh_exponent = exponents.dbh + self.stems_exponent
        nominal, terms = values.nominal, list(values.terms)
        for bias, exponent in ((self.dbh_bias, dbh_exponent), (self.height_bias, exponents.height)):
            terms.append(LogSensitivity(bias.row, exponent))
            if bias.point[0] != 1:
                nominal = nominal * bias.point[0] ** exponent
        for row, slope in self.curve_terms if np.any(exponents.filled_height) else ():
            terms.append(LogSensitivity(np.asarray(row)[trees], np.asarray(slope)[trees] * exponents.filled_height))
        return values._replace(nominal=nominal, terms=terms)
