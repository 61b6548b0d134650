"""How errors of the measured and the filled sizes act on a value of a tree."""

from typing import NamedTuple

import numpy as np

from uncertainty.inventory.biomass.route import Exponents
from uncertainty.inventory.shifts import Shift, Term, TreeValues
from uncertainty.inventory.species import Indices


class Measuring(NamedTuple):
    """The shifts on the sizes of one tally's trees."""

    dbh_bias: Shift
    height_bias: Shift
    curve_terms: list[Term]  # of ln h
    stems_exponent: float  # in an angle count a tree stands for fewer stems the thicker it is measured

    def applied(self, values: TreeValues, exponents: Exponents, trees: Indices | slice = slice(None)) -> TreeValues:
        """The values of these trees at the biases' point values, with the terms of the biases and the height curve."""
        dbh_exponent = exponents.dbh + self.stems_exponent
        nominal, terms = values.nominal, list(values.terms)
        for bias, exponent in ((self.dbh_bias, dbh_exponent), (self.height_bias, exponents.height)):
            terms.append(Term(bias.row, exponent))
            if bias.point[0] != 1:
                nominal = nominal * bias.point[0] ** exponent
        for row, slope in self.curve_terms if np.any(exponents.filled_height) else ():
            terms.append(Term(np.asarray(row)[trees], np.asarray(slope)[trees] * exponents.filled_height))
        return values._replace(nominal=nominal, terms=terms)
