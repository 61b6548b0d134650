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
    """Hash the parts to a 128-bit key for a random stream."""
    return int.from_bytes(hashlib.blake2b(json.dumps(parts).encode(), digest_size=16).digest(), "little")


def words(keys: Sequence[int], start: int, stop: int) -> Words:
    """Return positions `start` to `stop` of each key's Philox stream, as 64-bit words (key, position)."""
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
    """Return positions `start` to `stop` of each key's stream as uniform numbers in (0, 1), as (key, position)."""
    return ((words(keys, start, stop) >> np.uint64(12)).view(np.int64) + 0.5) * 2.0**-52
