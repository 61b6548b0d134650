"""The Sobol' analysis of many outputs, beside SALib on the same runs. SALib takes some two minutes."""

import time
from collections.abc import Iterator

import numpy as np

from benchmarks.measure import Row, best_seconds
from uncertainty.arrays import Floats
from uncertainty.sensitivity.bootstrap import Bootstrap
from uncertainty.sensitivity.screening import REPLICATE
from uncertainty.sensitivity.sobol import sobol_indices

DRAWS, FACTORS, OUTPUTS, RESAMPLES = 1024, 20, 1000, 100
TARGET = 100


def run() -> Iterator[Row]:
    """Both analyse every output, and their indices must agree."""
    from SALib.analyze import sobol

    runs = _runs()
    bootstrap = Bootstrap(resamples=RESAMPLES, replicate=REPLICATE)
    ours, fast = (
        sobol_indices(runs, bootstrap=bootstrap),
        best_seconds(lambda: sobol_indices(runs, bootstrap=bootstrap)),
    )
    problem = {"num_vars": FACTORS, "names": list(map(str, range(FACTORS))), "bounds": [[0, 1]] * FACTORS}
    interleaved = runs[:, [0, *range(2, 2 + FACTORS), 1]].transpose(0, 2, 1).reshape(OUTPUTS, -1)
    start = time.perf_counter()
    theirs = [sobol.analyze(problem, y, calc_second_order=False, num_resamples=RESAMPLES, seed=1) for y in interleaved]
    slow = time.perf_counter() - start
    np.testing.assert_allclose(ours[..., 0], [[found["S1"], found["ST"]] for found in theirs], atol=5e-3)
    work = f"Sobol' analysis: {DRAWS:,} draws, {FACTORS} factors, {OUTPUTS:,} outputs, {RESAMPLES} resamples"
    yield Row(work, f"{slow / fast:.0f} × SALib ({fast:.2f} s, {slow:.0f} s)", f"{TARGET} ×", slow / fast >= TARGET)


def _runs() -> Floats:
    """(output, variant, draw) of synthetic outputs: each the exponential of its own weighted sum."""
    random = np.random.default_rng(1)
    first, second = random.random((2, FACTORS, DRAWS))
    weights = random.random((OUTPUTS, FACTORS)) ** 3
    swapped = (weights @ first)[:, None] + weights[:, :, None] * (second - first)
    return np.exp(np.concatenate([np.stack([weights @ first, weights @ second], axis=1), swapped], axis=1))
