"""Read a date as a year with a fraction."""

import calendar
import math
import re
from datetime import date, timedelta

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_TIME = re.compile(r"[ t,]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]m|z|utc|[-+]\d\d:?\d\d)?$")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)|(\d{4})(\d\d)(\d\d)|(\d{4})-(0[1-9]|1[0-2])()")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)")
_DAY_AND_NAME = re.compile(r"(?P<day>\d\d?)\.?[- ]?(?P<month>[a-z]{3})[a-z]*\.?[- ]?(?P<year>\d{4}|\d\d)")
_NAME_AND_DAY = re.compile(r"(?P<month>[a-z]{3})[a-z]*\.? (?P<day>\d\d?),? (?P<year>\d{4})")
_DAY_NUMBER = re.compile(r"(\d{5})([.,]\d+)?")
_EXCEL_DAY_ZERO = date(1899, 12, 30)
_FIRST_DAY_NUMBER = date(1970, 1, 1)  # smaller numbers are more likely R's or Stata's days, from 1970 or 1960


def read_date(text: str) -> tuple[float, float]:
    """Return the date as a decimal year, read day first and read month first. An impossible reading is NaN.

    1 January 2012 is 2012.0. A number of five digits is Excel's day number.
    """
    text = _TIME.sub("", text.casefold())
    if found := _DAY_NUMBER.fullmatch(text):
        when = _EXCEL_DAY_ZERO + timedelta(days=int(found[1]))
        is_past = when >= _FIRST_DAY_NUMBER and when.year <= date.today().year
        return (_year(str(when.year), when.month, when.day) if is_past else math.nan,) * 2
    if found := _YEAR_FIRST.fullmatch(text):
        year, month, day = (part for part in found.groups() if part is not None)
        return (_year(year, int(month), int(day or 1)),) * 2
    if found := _YEAR_LAST.fullmatch(text):
        first, mark, second, year = found.groups()
        day_first = _year(year, int(second), int(first))
        return day_first, day_first if mark == "." else _year(year, int(first), int(second))
    found = _DAY_AND_NAME.fullmatch(text) or _NAME_AND_DAY.fullmatch(text)
    if found and found["month"] in _MONTHS:
        return (_year(found["year"], _MONTHS.index(found["month"]) + 1, int(found["day"])),) * 2
    return math.nan, math.nan


def _year(digits: str, month: int, day: int) -> float:
    year, today = int(digits), date.today().year
    if len(digits) == 2:  # a date of the last hundred years
        year = today - (today - year) % 100
    try:
        return year + (date(year, month, day) - date(year, 1, 1)).days / (365 + calendar.isleap(year))
    except ValueError:
        return math.nan
