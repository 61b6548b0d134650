"""The exponential and the logarithm on lanes of single precision."""

import math

from kernels.simd.lanes import Lanes, at_least, at_most, bitwise, where
from kernels.simd.options import step

_LOG2_E = 1 / math.log(2)
_TWO_23 = 2.0**23
_ROUNDER = 1.5 * _TWO_23 + 127  # adding it rounds to a whole number n, and the low bits then hold the exponent of 2^n
_EXP_SERIES = tuple(math.log(2) ** power / math.factorial(power) for power in range(7))
_LOG_SERIES = tuple(2 / power for power in range(1, 9, 2))
MAX_EXPONENT = 60.0  # a product of e^-60 and a small number is still no subnormal, which would be slow

_two_to = bitwise(lambda builder, words, word: builder.shl(words, word(23)))
_exponent = bitwise(lambda builder, words, word: builder.or_(builder.lshr(words, word(23)), word(150 << 23)))
_mantissa = bitwise(lambda builder, words, word: builder.or_(builder.and_(words, word(2**23 - 1)), word(127 << 23)))


@step
def exp(x: Lanes) -> Lanes:
    """e^x within (3 + |x|) · 1e-7, with x held within ±`MAX_EXPONENT`; a NaN stays."""
    x = at_most(at_least(x, -MAX_EXPONENT), MAX_EXPONENT)
    rounded = x * _LOG2_E + _ROUNDER
    c, r = _EXP_SERIES, x * _LOG2_E - (rounded - _ROUNDER)
    square = r * r  # the terms go in pairs, which need not wait for each other
    series = (c[4] + r * c[5] + square * c[6]) * square + (c[2] + r * c[3])
    return (1.0 + r * (c[1] + r * series)) * _two_to(rounded)


@step
def log(x: Lanes) -> Lanes:
    """ln x within 4e-7, for a finite x of 1e-37 or more."""
    m, n = _mantissa(x), _exponent(x) - (_TWO_23 + 127.0)
    high = m > math.sqrt(2.0)
    m, n = where(high, m * 0.5, m), where(high, n + 1.0, n)
    s = (m - 1.0) / (m + 1.0)
    c, square = _LOG_SERIES, s * s
    return n * math.log(2.0) + s * (c[0] + square * c[1] + (square * square) * (c[2] + square * c[3]))
