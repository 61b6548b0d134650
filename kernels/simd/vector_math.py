"""The exponential and the logarithm on lanes of double precision; libm takes only one value at a time."""

import math

from kernels.simd.lanes import Lanes, at_least, at_most, bitwise, where
from kernels.simd.options import step

_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10  # the first has 21 trailing zero bits
_LOG2_E = 1 / math.log(2)
_TWO_52 = 2.0**52
_ROUNDER = 1.5 * _TWO_52  # adding it rounds to a whole number, which the low bits then hold
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(13))
_LOG_SERIES = tuple(2 / power for power in range(1, 23, 2))
_SMALLEST_NORMAL = 2.0**-1022

_two_to = bitwise(lambda builder, words, word: builder.shl(builder.add(words, word(1023)), word(52)))
_exponent = bitwise(lambda builder, words, word: builder.or_(builder.lshr(words, word(52)), word(1075 << 52)))
_mantissa = bitwise(lambda builder, words, word: builder.or_(builder.and_(words, word(2**52 - 1)), word(1023 << 52)))


@step
def exp(x: Lanes) -> Lanes:
    """e^x within 1e-15: x = n ln 2 + r, and a series in r. Below 2e-308 the result may be 0."""
    x = at_most(at_least(x, -708.5), 710.0)
    rounded = x * _LOG2_E + _ROUNDER
    n = rounded - _ROUNDER
    r = x - n * _LN2_HIGH - n * _LN2_LOW
    c, square = _EXP_SERIES, r * r  # the even and the odd terms need not wait for each other
    even = ((((c[12] * square + c[10]) * square + c[8]) * square + c[6]) * square + c[4]) * square + c[2]
    odd = (((c[11] * square + c[9]) * square + c[7]) * square + c[5]) * square + c[3]
    series = 1.0 + (r + square * (even + r * odd))
    # 2^1024 is no float, so the top of the range is reached in two steps.
    top = n > 1023.0
    return where(x > -708.5, 1.0, 0.0) * series * _two_to(where(top, rounded - 1.0, rounded)) * where(top, 2.0, 1.0)


@step
def log(x: Lanes) -> Lanes:
    """ln x within 1e-15: x = 2^n m, and the series of 2 artanh((m - 1) / (m + 1))."""
    tiny = x < _SMALLEST_NORMAL
    scaled = where(tiny, x * _TWO_52, x)
    m = _mantissa(scaled)
    high = m > math.sqrt(2.0)
    m = where(high, m * 0.5, m)
    n = _exponent(scaled) - (_TWO_52 + 1023.0) + where(high, 1.0, 0.0) - where(tiny, 52.0, 0.0)
    s = (m - 1.0) / (m + 1.0)
    c, z = _LOG_SERIES, s * s
    series = ((((c[10] * z + c[9]) * z + c[8]) * z + c[7]) * z + c[6]) * z + c[5]
    series = ((((series * z + c[4]) * z + c[3]) * z + c[2]) * z + c[1]) * z + c[0]
    result = n * _LN2_HIGH + (n * _LN2_LOW + s * series)
    return where(x > 0.0, where(x < math.inf, result, x), where(x == 0.0, -math.inf, math.nan))
