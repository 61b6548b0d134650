"""The kernels behind the sampler and the bands, against SciPy and a full sort."""

import numpy as np
import pytest
from scipy import special

from kernels.stats.hypercube import hypercube_points
from kernels.stats.normal_scores import to_scores
from kernels.stats.selection import select
from uncertainty.sampling.designs import Design
from uncertainty.sampling.streams import stream_key


def test_scores_equal_scipys_from_the_far_tails_to_the_middle():
    tails = np.r_[10.0 ** -np.arange(1, 300), 1 - 2.0 ** -np.arange(1, 54)]
    scores = np.r_[np.random.default_rng(1).random(10_001), tails, 0.075, 0.925]
    expected = special.ndtri(scores)
    to_scores(scores)
    np.testing.assert_allclose(scores, expected, rtol=2e-15)


SHAPES = {
    "normal": lambda random, size: random.normal(1e9, 1, size),
    "heavy tails": lambda random, size: random.standard_cauchy(size) ** 9,
    "constant": lambda random, size: np.full(size, 0.1),
    "ties": lambda random, size: random.integers(0, 3, size) * 1.0,
    "rare": lambda random, size: np.where(random.random(size) < 0.002, random.normal(size=size), 0.0),
    "sorted": lambda random, size: np.sort(random.normal(size=size)),
    "widest": lambda random, size: random.uniform(-1, 1, size) * 1.7e308,
    "narrowest": lambda random, size: random.integers(-9, 9, size) * 5e-324,
}


@pytest.mark.parametrize("count", [1, 2, 129, 5000])
@pytest.mark.parametrize("shape", SHAPES)
def test_selected_ranks_are_those_of_a_full_sort(shape, count):
    random = np.random.default_rng(2)
    draws, ranks = SHAPES[shape](random, (7, count)), np.unique([0, count - 1, *random.integers(count, size=20)])
    for wanted in (ranks, ranks[len(ranks) // 2 :][:1]):
        np.testing.assert_array_equal(select(draws, wanted), np.sort(draws)[:, wanted])


@pytest.mark.parametrize(
    ("strata", "start", "stop"), [(256, 0, 1024), (256, 255, 258), (32, 10**9 + 5, 10**9 + 70), (4, 3, 4)]
)
def test_hypercube_points_are_those_of_numpys_philox_and_sort(strata, start, stop):
    keys = [0, 2**128 - 1, *(stream_key("test", number) for number in range(20))]
    expected = Design("latin-hypercube", strata).points(list(enumerate(keys)), start, stop, order_key=0)
    np.testing.assert_array_equal(hypercube_points(keys, strata, start, stop), expected)
