"""One date, week, month, quarter, year or numbered period, as people write it."""

import re
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

from optmodels.reading.cells.units import TIME_WORDS
from optmodels.reading.sources.sheets import TIME_OF_DAY

DAYS, MONTHS, NUMBERS = "days", "months", "numbers"
DATE_ORDERS = ("day-first", "month-first")

_MONTH_NAMES = (
    "january januar janvier janv januari enero ene gennaio gen",
    "february februar février févr fév februari febrero febbraio",
    "march märz mär mrz mars maart mrt marzo",
    "april avril avr abril abr aprile",
    "may mai mei mayo maggio mag",
    "june juni juin junio giugno giu",
    "july juli juillet juil julio luglio lug",
    "august août augustus agosto ago",
    "september sept septembre septiembre settembre set",
    "october oktober okt octobre octubre ottobre ott",
    "november novembre noviembre",
    "december dezember dez décembre déc diciembre dicembre dic",
)
_MONTHS = {
    name: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in (names[:3], *names.split())
}
LETTERS = TIME_WORDS | {"kw": "week", "cw": "week", "m": "month", "q": "quarter", "fy": "year"}
_IDLE = {"demand", "usage", "qty", "quantity", "sales", "consumption", "issues", "of", "x"}
_IDLE |= {"st", "nd", "rd", "th", "period", "p", "t"}
_TOKEN = re.compile(r"\d+|[^\W\d_]+")
_SERIAL_ZERO = date(1899, 12, 30)
_YEARS = range(1900, 2200)


class Period(NamedTuple):
    scale: str
    first: int
    """A date's ordinal, or twelve times the year plus the month from 0, or the period's number."""
    length: int = 1
    unit: str | None = None
    """The unit that the text names; None for a date or a bare number."""


def read_period(cell: object, order: str = "day-first", weeks: bool = False) -> Period | None:
    """Parse a period. `order` settles 03/04/2025, and `weeks` makes 202507 a week, not a month."""
    if isinstance(cell, date):
        return _day(cell.date() if isinstance(cell, datetime) else cell)
    text = TIME_OF_DAY.sub("", str(cell).strip().casefold())
    if re.fullmatch(r"\d{5}\.\d+|\d+\.0", text):
        text = text.partition(".")[0]
    if re.fullmatch(r"-\d+|\d{1,3}\.\d{1,3}", text):
        return None
    tokens = [token for token in _TOKEN.findall(text) if token not in _IDLE]
    numbers = [token for token in tokens if token.isdecimal()]
    names = [token for token in tokens if not token.isdecimal()]
    try:
        if not names:
            return _from_numbers(numbers, order, weeks)
        [name] = names
        if name in _MONTHS:
            return _with_month_name(_MONTHS[name], numbers)
        return _with_unit(LETTERS[name], numbers)
    except (ValueError, KeyError, OverflowError):
        return None


@lru_cache(maxsize=4096)
def any_period(text: str) -> Period | None:
    """Parse a period under the first order of day and month, or of weeks, that works."""
    readings = (read_period(text, order, weeks) for weeks in (False, True) for order in DATE_ORDERS)
    return next(filter(None, readings), None)


def month_named(text: str) -> int | None:
    """Return the month's number, from 1, if the text is a month without a year."""
    tokens = [token for token in _TOKEN.findall(text.casefold()) if token not in _IDLE]
    return _MONTHS.get(tokens[0]) if len(tokens) == 1 else None


def ends(period: Period, scale: str) -> tuple[int, int]:
    """Return a period's first and last day, month or number, on the given scale."""
    first, last = period.first, period.first + period.length - 1
    if period.scale == scale:
        return first, last
    if scale == MONTHS:
        return month_of(date.fromordinal(first)), month_of(date.fromordinal(last))
    return first_day(first).toordinal(), first_day(last + 1).toordinal() - 1


def month_of(day: date) -> int:
    return 12 * day.year + day.month - 1


def first_day(month: int) -> date:
    return date(month // 12, month % 12 + 1, 1)


def _from_numbers(numbers: list[str], order: str, weeks: bool) -> Period:
    if len(numbers) == 1:
        return _from_digits(numbers[0], weeks)
    if len(numbers) == 2:
        year, part = _year_and_part(numbers)
        return _week(year, part) if weeks else _months(year, part, "month")
    first, second, third = numbers
    if len(first) == 4:
        return _day(date(_year(first), int(second), int(third)))
    day, month = (first, second) if order == "day-first" else (second, first)
    return _day(date(_year(third), int(month), int(day)))


def _from_digits(digits: str, weeks: bool) -> Period:
    number = int(digits)
    if len(digits) == 8:
        return _day(date(_year(digits[:4]), int(digits[4:6]), int(digits[6:])))
    if len(digits) == 6:
        return _from_numbers([digits[:4], digits[4:]], "", weeks)
    if 20_000 <= number < 80_000:
        return _day(_SERIAL_ZERO + timedelta(number))
    if number in _YEARS:
        return _months(number, 1, "year")
    if number > _YEARS.start:
        raise ValueError(digits)
    return Period(NUMBERS, number)


def _with_month_name(month: int, numbers: list[str]) -> Period:
    if len(numbers) == 1:
        return _months(_year(numbers[0]), month, "month")
    day, year = reversed(numbers) if numbers and len(numbers[0]) == 4 else numbers
    return _day(date(_year(year), month, int(day)))


def _with_unit(unit: str, numbers: list[str]) -> Period:
    if len(numbers) == 1:
        if unit == "year" and len(numbers[0]) == 4:
            return _months(_year(numbers[0]), 1, unit)
        return Period(NUMBERS, int(numbers[0]), unit=unit)
    if len(numbers) == 2 and len(numbers[0]) == 1 and len(numbers[1]) == 2:
        numbers = [numbers[0], str(_year(numbers[1]))]
    year, part = _year_and_part(numbers)
    return _week(year, part) if unit == "week" else _months(year, part, unit)


def _year_and_part(numbers: list[str]) -> tuple[int, int]:
    part, year = sorted(numbers, key=len)
    if len(year) != 4:
        raise ValueError(year)
    return _year(year), int(part)


def _year(digits: str) -> int:
    year = int(digits)
    if len(digits) == 2:
        return year + (2000 if year < 70 else 1900)
    if year not in _YEARS:
        raise ValueError(digits)
    return year


def _day(day: date) -> Period:
    return Period(DAYS, day.toordinal())


def _week(year: int, week: int) -> Period:
    return Period(DAYS, date.fromisocalendar(year, week, 1).toordinal(), 7, "week")


def _months(year: int, part: int, unit: str) -> Period:
    length = {"month": 1, "quarter": 3, "year": 12}[unit]
    return Period(MONTHS, month_of(date(year, (part - 1) * length + 1, 1)), length, unit)
