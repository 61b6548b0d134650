"""Random numbers keyed by seed, name and draw, so that nothing else can change them."""

import hashlib
import json

import numpy as np

from uncertainty.sampling.distributions import Floats

_WORDS_PER_COUNT = 4  # of Philox


def stream_key(*parts: str | int) -> int:
    """A 128-bit key that differs for every different list of parts."""
    return int.from_bytes(hashlib.blake2b(json.dumps(parts).encode(), digest_size=16).digest(), "little")


def uniforms(key: int, start: int, stop: int) -> Floats:
    """Rows `start` to `stop` of the stream with this key, uniform on the open interval (0, 1)."""
    count, skipped = divmod(start, _WORDS_PER_COUNT)
    words = np.random.Philox(key=key, counter=count).random_raw(skipped + stop - start)[skipped:]
    return ((words >> np.uint64(12)) + 0.5) * 2.0**-52
