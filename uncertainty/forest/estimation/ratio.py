"""The ratio estimator, which gives every result per hectare."""

import numpy as np

from uncertainty.arrays import Floats


def ratio_estimate(
    total: Floats, total_error: Floats, area_ha: Floats, area_error_ha: Floats, parameter_factor: Floats | float = 1.0
) -> Floats:
    """Return a total per hectare in each draw, by the linearised ratio estimator (Cochran 1977, ch. 6).

        per hectare = (Y · (1 − δX / X) + δY) · f / X

    With f = 1 this equals R + (δY − R · δX) / X, where R = Y / X. A domain without forest (X = 0) gets 0.

    The estimates Y (`total`, for example in t C) and X (`area_ha`) have the shape (domain, ..., 1). Their sampling
    errors δY and δX have the shape (domain, ..., draw). So has f (`parameter_factor`), the factor by which the drawn
    parameters change the total. The result is (domain, ..., draw), in the unit of the total per hectare.
    """
    area_ha = np.where(area_ha > 0, area_ha, np.inf)
    return (total * (1 - area_error_ha / area_ha) + total_error) * parameter_factor / area_ha
