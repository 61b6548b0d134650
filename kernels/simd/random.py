"""Random counts on lanes of single precision. Each is a function of its draw's key and its event, and has no state."""

from collections.abc import Callable
from typing import Any

import numpy as np

from kernels.simd.lanes import Lanes, at_least, at_most, bitwise, ceil, flip_bits, in_any_lane, narrow, sqrt, where
from kernels.simd.options import step
from kernels.simd.single_math import exp, log

_MOST_BY_SEARCH = 12.0  # above this mean a count is rounded from a bell curve
_NEGLIGIBLE = 1e-9  # a probability
_TRIALS_PER_EVENT = 256.0  # a binomial count with so many has the variance of Poisson's within 0.4 %
_TUKEY_POWER, _TUKEY_SCALE = 0.14, 4.91  # Tukey's lambda distribution in place of the normal one


def _mix(builder: Any, words: Any, word: Callable[[int], Any]) -> Any:
    """Emit the finaliser of MurmurHash3, which scrambles the bits of each word."""
    for shift, factor in ((16, 0x85EBCA6B), (13, 0xC2B2AE35), (16, 1)):
        words = builder.mul(builder.xor(words, builder.lshr(words, word(shift))), word(factor))
    return words


_mixed = bitwise(_mix)
_from_one_to_two = bitwise(lambda builder, words, word: builder.or_(builder.lshr(words, word(9)), word(127 << 23)))


@step
def event_number(within: int, part: int) -> int:
    """Hash an event's number and the index of one of its parts to 63 bits, by the finaliser of SplitMix64."""
    word = np.uint64(within) + np.uint64(part + 1) * np.uint64(0x9E3779B97F4A7C15)
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(word >> np.uint64(1))  # type: ignore[return-value]


@step
def uniform(key: Lanes, event: int) -> Lanes:
    """Return a uniform random number in the open interval (0, 1) for each draw's key and this event."""
    bits = _mixed(flip_bits(_mixed(flip_bits(key, event)), event >> 31))
    return _from_one_to_two(bits) - (1.0 - 2.0**-24)


@step
def binomial(trials: Lanes, probability: Lanes, u: Lanes) -> Lanes:
    """Return the quantile at the probability `u` of the binomial distribution.

    A small mean is inverted by sequential search. A large mean uses an approximation of the normal distribution.
    """
    flipped = probability > 0.5
    miss, u = where(flipped, probability, 1.0 - probability), where(flipped, 1.0 - u, u)
    mean, odds = trials * (1.0 - miss), (1.0 - miss) / miss
    many, count, tried = mean > _MOST_BY_SEARCH, narrow(0.0), 0.0
    term = exp(trials * log(miss))
    left = where(many, 0.0, u - term)
    while in_any_lane(left > 0.0):
        term = where(left > 0.0, term * odds * (trials - tried) * (1.0 / (tried + 1.0)), 0.0)
        count = where(left > 0.0, count + 1.0, count)
        left, tried = where(term > _NEGLIGIBLE, left - term, 0.0), tried + 1.0
    if in_any_lane(many):
        score = _TUKEY_SCALE * (exp(_TUKEY_POWER * log(u)) - exp(_TUKEY_POWER * log(1.0 - u)))
        count = where(many, at_least(ceil(mean + score * sqrt(mean * miss) - 0.5), 0.0), count)
    count = at_most(count, trials)
    return where(flipped, trials - count, count)


@step
def share_hit(stems: Lanes, probability: Lanes, u: Lanes) -> Lanes:
    """Return the random share of `stems` that an event with this probability hits, at the quantile `u`.

    The share is Binomial(n, probability) / n with n = ceil(stems), so its mean is the probability for any stems.
    """
    parts = at_least(ceil(stems), 1.0)
    return binomial(parts, probability, u) / parts


@step
def poisson(mean: Lanes, u: Lanes) -> Lanes:
    """Return the quantile at `u` of a Poisson count, approximated by a binomial count with many trials."""
    trials = at_least(ceil(mean * _TRIALS_PER_EVENT), 1.0)
    return binomial(trials, mean / trials, u)
