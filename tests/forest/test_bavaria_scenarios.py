import numpy as np

from tests.forest.studies import draws_of
from uncertainty.api.planning import make_plan
from uncertainty.examples.catalogue import write_example
from uncertainty.study.loading import load_study


def test_the_example_cuts_the_published_volumes(tmp_path):
    """Means of Klein & Schulz (2012), Table 49, in million m³ of timber a year."""
    drawn = draws_of(make_plan(load_study(write_example("bavaria-scenarios", tmp_path))), 32)
    timber = 0.8 * drawn.harvest.sel(year=slice(2002, 2041)).mean("year") / 1e6
    np.testing.assert_allclose(timber.T, [[18.25, 18.51, 21.25, 0, 0]] * 32, atol=0.01)
    assert drawn.balance_error.max() < 1e-12
