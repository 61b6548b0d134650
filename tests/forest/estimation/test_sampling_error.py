import numpy as np
import pytest

from uncertainty.forest.estimation.sampling_error import covariance_root


@pytest.mark.parametrize("correlation", [0.0, 0.3])
def test_rounding_does_not_turn_the_root_where_eigenvalues_are_equal(correlation):
    sd = np.arange(1.0, 7.0)
    covariance = (correlation + (1 - correlation) * np.eye(6)) * np.outer(sd, sd)
    first, second = (
        covariance_root(covariance + n + n.T) for n in np.random.default_rng(0).normal(0, 1e-14, (2, 6, 6))
    )
    np.testing.assert_allclose(first, second, atol=1e-10)
    np.testing.assert_allclose(first @ first.T, covariance, atol=1e-10)
