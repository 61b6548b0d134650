"""The pool kernel beside libcbm's `compute_pools`, on one core. Both are handed each row's matrix for a year."""

import importlib.util
import json
import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.measure import Row, best_cpu_seconds
from kernels.pools.linear_pools import advance_pools
from kernels.simd.lanes import Floats, padded

ROWS, POOLS, YEARS, _TARGET = 10_000, 20, 100, 5
_WORK = f"pool stepping, {ROWS:,} rows × {POOLS} pools × {YEARS} years"


def run() -> Iterator[Row]:
    """Sparse matrices, as libcbm's own models have them, and the full ones of pools that all exchange carbon."""
    if importlib.util.find_spec("libcbm") is None:
        yield Row(_WORK, 'not measured: libcbm is missing. Install the extra "benchmark".', f"{_TARGET} ×")
        return
    random = np.random.default_rng(1)
    start = random.uniform(0, 50, (POOLS, ROWS))
    for name, reach in (("each feeding two others", 2), ("each feeding all others", POOLS - 1)):
        change = _random_change(random, reach)
        (ours, fast), (theirs, slow) = _by_kernel(padded(change), padded(start)), _by_libcbm(change, start)
        np.testing.assert_allclose(ours[:, :ROWS], theirs, rtol=1e-10)
        measured = f"{slow / fast:.1f} × libcbm ({fast * 1e3:.0f} ms, {slow * 1e3:.0f} ms)"
        yield Row(f"{_WORK}, {name}", measured, f"{_TARGET} ×", slow / fast >= _TARGET)


def _random_change(random: np.random.Generator, reach: int) -> Floats:
    """A `yearly_change` in which each pool loses a share to the air and the next pools, and the first has an input."""
    change, pool = np.zeros((POOLS + 1, POOLS + 1, ROWS)), np.arange(POOLS)
    for ahead in range(1, reach + 1):
        change[(pool + ahead) % POOLS, pool] = random.uniform(0, 0.1 / reach, (POOLS, ROWS))
    change[POOLS, pool] = random.uniform(0, 0.05, (POOLS, ROWS))
    change[pool, pool] = -change[:, :POOLS].sum(axis=0)
    change[0, POOLS] = random.uniform(1, 3, ROWS)
    return change


def _by_kernel(change: Floats, start: Floats) -> tuple[Floats, float]:
    """The closing pools with all that was emitted, and the seconds. It also gives each year's stock and emission."""
    rows, state = start.shape[-1], start[None].copy()
    inflow, stock, emitted = np.ones((1, 1, YEARS, rows)), np.zeros((1, YEARS + 1, rows)), np.zeros((1, YEARS, rows))
    step = partial(advance_pools, change, inflow, state, stock, emitted)
    step()
    return np.vstack([state[0], emitted[0].sum(axis=0)]), best_cpu_seconds(step, 6)


def _by_libcbm(change: Floats, start: Floats) -> tuple[Floats, float]:
    """The same; the seconds are those of `compute_pools`, with a call a year or one for all, whichever is less.

    The air and a constant input of 1 are two more pools to it, and its matrices are (from, to).
    """
    from libcbm import resources
    from libcbm.storage import dataframe
    from libcbm.storage.backends import BackendType
    from libcbm.wrapper.libcbm_handle import LibCBMHandle
    from libcbm.wrapper.libcbm_wrapper import LibCBMWrapper

    names, matrices = [f"pool_{number}" for number in range(POOLS + 2)], np.zeros((POOLS + 2, POOLS + 2, ROWS))
    matrices[[*range(POOLS), POOLS + 1], : POOLS + 1] = change.swapaxes(0, 1)
    matrices += np.eye(POOLS + 2)[..., None]
    entries, opening = matrices.any(axis=-1), np.vstack([start, np.zeros(ROWS), np.ones(ROWS)]).T
    layout = {"pools": [{"id": n + 1, "index": n, "name": name} for n, name in enumerate(names)], "flux_indicators": []}
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # on any Linux but Ubuntu
        library = resources.get_libcbm_bin_path()
    with LibCBMHandle(library, json.dumps(layout)) as handle:
        model, pools = LibCBMWrapper(handle), dataframe.numeric_dataframe(names, ROWS, BackendType.numpy)
        year, places = model.allocate_op(ROWS), np.argwhere(entries).astype(np.int32, order="C")
        model.set_op_repeating(year, places, matrices[entries].T.copy(), np.arange(ROWS, dtype=np.uintp))

        def step(years_per_call: int) -> None:
            pools.to_numpy()[:] = opening
            for _ in range(YEARS // years_per_call):
                model.compute_pools([year] * years_per_call, pools)

        seconds = min(best_cpu_seconds(partial(step, years), 3) for years in (1, YEARS))
        return pools.to_numpy()[:, : POOLS + 1].T.copy(), seconds
