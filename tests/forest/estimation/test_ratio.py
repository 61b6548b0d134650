import numpy as np
import pytest

from uncertainty.forest.estimation.ratio import ratio_estimate


def test_the_ratio_moves_by_the_error_of_the_total_minus_the_ratio_times_that_of_the_area():
    # R = 1000 / 10. The last draw changes total and area by the same 10 %, which leaves the ratio as it is.
    errors, area_errors = np.array([[0.0, 50, 0, 100]]), np.array([[0.0, 0, 1, 1]])
    arguments = np.array([[1000.0]]), errors, np.array([[10.0]]), area_errors
    assert ratio_estimate(*arguments)[0] == pytest.approx([100, 105, 90, 100])
    assert ratio_estimate(*arguments, parameter_factor=2.0)[0] == pytest.approx([200, 210, 180, 200])


def test_a_domain_without_forest_has_nothing_per_hectare():
    assert ratio_estimate(np.zeros((1, 1)), np.ones((1, 2)), np.zeros((1, 1)), np.ones((1, 2))).tolist() == [[0, 0]]
