"""Random numbers keyed by seed, name and draw, so that nothing else can change them."""

import hashlib
import json
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from uncertainty.sampling.distributions import Floats

Words: TypeAlias = NDArray[np.uint64]

_WORDS_PER_COUNT = 4  # of Philox


def stream_key(*parts: str | int) -> int:
    """A 128-bit key that differs for every different list of parts."""
    return int.from_bytes(hashlib.blake2b(json.dumps(parts).encode(), digest_size=16).digest(), "little")


def words(key: int, start: int, stop: int) -> Words:
    """Rows `start` to `stop` of the stream with this key, 64 random bits each."""
    count, skipped = divmod(start, _WORDS_PER_COUNT)
    return np.random.Philox(key=key, counter=count).random_raw(skipped + stop - start)[skipped:]


def uniforms(key: int, start: int, stop: int) -> Floats:
    """Rows `start` to `stop` of the stream with this key, uniform on the open interval (0, 1)."""
    return ((words(key, start, stop) >> np.uint64(12)) + 0.5) * 2.0**-52
