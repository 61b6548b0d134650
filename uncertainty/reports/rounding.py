"""Numbers for reading: no more digits than their uncertainty supports."""

import math

MISSING = "–"

_EXACT_DIGITS = 4  # significant digits of a number that has no uncertainty
_MOST_DIGITS = 12  # a spread beyond these is rounding noise
_PREFIXES = ((1e6, "M"), (1e3, "k"))


def decimals(value: float, spread: float) -> int:
    """The place of the second significant digit of `spread`; negative for tens, hundreds and so on."""
    size = abs(value) if math.isfinite(value) else 0.0
    if math.isfinite(spread) and spread > size * 10.0**-_MOST_DIGITS:
        return 1 - math.floor(math.log10(spread))
    return _EXACT_DIGITS - 1 - math.floor(math.log10(size)) if size else 0


def fixed(value: float, places: int) -> str:
    """`value` rounded to `places` decimals, with thousands separated and a true minus sign."""
    if not math.isfinite(value):
        return MISSING
    return f"{round(float(value), places) + 0.0:,.{max(places, 0)}f}".replace("-", "−")


def rounded(value: float, spread: float) -> str:
    """`value` to the second significant digit of `spread`, such as half its interval."""
    return fixed(value, decimals(value, spread))


def significant(value: float, digits: int = 2) -> str:
    """`value` to so many significant digits."""
    if not value or not math.isfinite(value):
        return fixed(value, 0)
    return fixed(value, digits - 1 - math.floor(math.log10(abs(float(f"{value:.{digits - 1}e}")))))


def with_interval(value: float, lower: float, upper: float) -> tuple[str, str]:
    """A value and its interval "lower to upper", all rounded to the same place."""
    places = decimals(value, (upper - lower) / 2)
    return fixed(value, places), f"{fixed(lower, places)} to {fixed(upper, places)}"


def percent(share: float, places: int = 0) -> str:
    """A share of 1 as "12 %"."""
    return f"{fixed(100 * share, places)} %" if math.isfinite(share) else MISSING


def chance(share: float, draws: int) -> str:
    """No number of draws shows that something is certain: after n without an exception, the bound is 3 / n."""
    least = 0.01 if draws >= 300 else min(0.5, 3 / draws)
    return (
        f"< {percent(least)}" if share < least else f"> {percent(1 - least)}" if share > 1 - least else percent(share)
    )


def level(confidence: float) -> str:
    """A confidence level with all its digits: "95 %", "97.5 %"."""
    return f"{100 * confidence:.10g} %"


def scaled_unit(unit: str, largest: float) -> tuple[float, str]:
    """A divisor and the unit that goes with it, so that large masses and volumes read as kt, Mt or million m³."""
    for divisor, prefix in _PREFIXES:
        if largest >= 10 * divisor or (prefix == "M" and largest >= divisor):
            if unit.startswith("t "):
                return divisor, prefix + unit
            if unit.startswith("m³") or unit == "ha":
                return divisor, f"{'million' if prefix == 'M' else 'thousand'} {unit}"
    return 1.0, unit
