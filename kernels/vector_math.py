"""The exponential and the logarithm on lanes; those of libm take one value at a time."""

import math

from kernels.lanes import Lanes, at_least, at_most, bitwise, where
from kernels.options import step

_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10  # the first has 21 trailing zero bits
_LOG2_E = 1 / math.log(2)
_TWO_52 = 2.0**52
_ROUNDER = 1.5 * _TWO_52  # adding it rounds to a whole number, which the low bits then hold
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(12, -1, -1))
_LOG_SERIES = tuple(2 / power for power in range(21, 0, -2))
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
    series = r * _EXP_SERIES[0] + _EXP_SERIES[1]
    for term in _EXP_SERIES[2:]:
        series = series * r + term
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
    square = s * s
    series = square * _LOG_SERIES[0] + _LOG_SERIES[1]
    for term in _LOG_SERIES[2:]:
        series = series * square + term
    result = n * _LN2_HIGH + (n * _LN2_LOW + s * series)
    return where(x > 0.0, where(x < math.inf, result, x), where(x == 0.0, -math.inf, math.nan))
