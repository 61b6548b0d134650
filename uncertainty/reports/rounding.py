"""Format numbers with no more digits than their uncertainty supports."""

import math

MISSING = "–"

_EXACT_DIGITS = 4  # significant digits of a number that has no uncertainty
_MOST_DIGITS = 12  # a spread beyond these is rounding noise
_PREFIXES = ((1e6, "M"), (1e3, "k"))


def decimals(value: float, spread: float) -> int:
    """Return the decimal place of the second significant digit of `spread`; it is negative for tens and above.

    Without a spread, it is the place of the fourth significant digit of `value`.
    """
    size = abs(value) if math.isfinite(value) else 0.0
    if math.isfinite(spread) and spread > size * 10.0**-_MOST_DIGITS:
        return 1 - math.floor(math.log10(spread))
    return _EXACT_DIGITS - 1 - math.floor(math.log10(size)) if size else 0


def fixed(value: float, places: int) -> str:
    """Format `value` with `places` decimals, separators of thousands and a true minus sign."""
    if not math.isfinite(value):
        return MISSING
    return f"{round(float(value), places) + 0.0:,.{max(places, 0)}f}".replace("-", "−")


def rounded(value: float, spread: float) -> str:
    """Format `value` to the second significant digit of `spread`, which is usually half its interval."""
    return fixed(value, decimals(value, spread))


def significant(value: float, digits: int = 2) -> str:
    """Format `value` with `digits` significant digits."""
    if not value or not math.isfinite(value):
        return fixed(value, 0)
    return fixed(value, digits - 1 - math.floor(math.log10(abs(float(f"{value:.{digits - 1}e}")))))


def with_interval(value: float, lower: float, upper: float) -> tuple[str, str]:
    """Format a value and its interval "lower to upper", all rounded to the same place."""
    places = decimals(value, (upper - lower) / 2)
    return fixed(value, places), f"{fixed(lower, places)} to {fixed(upper, places)}"


def percent(share: float, places: int = 0) -> str:
    """Format a fraction as a percentage, as in "12 %"."""
    return f"{fixed(100 * share, places)} %" if math.isfinite(share) else MISSING


def chance(share: float, draws: int) -> str:
    """Format a share of the draws as a probability that is never shown as 0 % or 100 %.

    An event that never occurs in n draws has a probability below 3 / n (the rule of three). Shares near 0 or 1 are
    shown with this bound, or with 1 % if that is larger.
    """
    least = 0.01 if draws >= 300 else min(0.5, 3 / draws)
    return (
        f"< {percent(least)}" if share < least else f"> {percent(1 - least)}" if share > 1 - least else percent(share)
    )


def level(confidence: float) -> str:
    """Format a confidence level with all its digits, as in "95 %" or "97.5 %"."""
    return f"{100 * confidence:.10g} %"


def scaled_unit(unit: str, largest: float) -> tuple[float, str]:
    """Return a divisor and its unit, so that large masses, volumes and areas read as kt, Mt or million m³."""
    for divisor, prefix in _PREFIXES:
        if largest >= 10 * divisor or (prefix == "M" and largest >= divisor):
            if unit.startswith("t "):
                return divisor, prefix + unit
            if unit.startswith("m³") or unit == "ha":
                return divisor, f"{'million' if prefix == 'M' else 'thousand'} {unit}"
    return 1.0, unit
