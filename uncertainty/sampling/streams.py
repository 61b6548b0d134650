"""Random numbers keyed by seed, name and draw, so that nothing else can change them."""

import functools
import hashlib
import json
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from uncertainty.arrays import Floats

Words: TypeAlias = NDArray[np.uint64]

_WORDS_PER_COUNT = 4  # of Philox


@functools.lru_cache(maxsize=2**16)
def stream_key(*parts: str | int) -> int:
    """A 128-bit key that differs for every different list of parts."""
    return int.from_bytes(hashlib.blake2b(json.dumps(parts).encode(), digest_size=16).digest(), "little")


def words(keys: Sequence[int], start: int, stop: int) -> Words:
    """Rows `start` to `stop` of the stream of each key, 64 random bits each; (key, row)."""
    count, skipped = divmod(start, _WORDS_PER_COUNT)
    generator = np.random.Philox(key=0, counter=count)  # one for all, as making it takes longer than 2,000 words
    state: Any = generator.state
    bits = np.empty((len(keys), stop - start), dtype=np.uint64)
    for row, key in zip(bits, keys, strict=True):
        state["state"]["key"][::-1] = divmod(key, 2**64)
        generator.state = state
        row[:] = generator.random_raw(skipped + stop - start)[skipped:]
    return bits


def uniforms(keys: Sequence[int], start: int, stop: int) -> Floats:
    """The same, uniform on the open interval (0, 1)."""
    return ((words(keys, start, stop) >> np.uint64(12)).view(np.int64) + 0.5) * 2.0**-52
