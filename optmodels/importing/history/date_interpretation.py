"""Choose how to read a history's dates, and find the periods that it covers in full."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from optmodels.core.text import quoted
from optmodels.core.units import SECONDS
from optmodels.importing.history.written_dates import PERIOD_LENGTHS, Dates
from optmodels.importing.interview import Interview
from optmodels.reading.cells.periods import DATE_ORDERS, DAYS, MONTHS, Period, ends, read_period
from optmodels.reading.history.timeline import Calendar, Timeline, timeline_of

_DOTTED = re.compile(r"\d+\. ?\d+\. ?\d+")
"""Those who write dates with dots put the day first."""
_MONTH_YEAR = "month-year"
_LEAST_MISSING_SHARE = 0.15
"""A first or last period counts as whole if less than this share of it is missing."""


def choose_calendar(dates: Dates, interview: Interview) -> Calendar | None:
    """Place the dates on a timeline, asking if they read in two ways. Return None after a fault."""
    settings, texts = interview.settings, dates.texts
    unit, stated = settings["history_period"], settings["date_order"]
    orders = [stated] if stated in DATE_ORDERS else DATE_ORDERS
    readings = {
        (order, weeks): [read_period(text, order, weeks) for text in texts]
        for weeks in (unit == "week", unit != "week")
        for order in orders
    }
    (order, weeks), best = min(readings.items(), key=lambda reading: reading[1].count(None))
    if None in best:
        advice = "Write it like 2025-03 or 2025-03-31, and all alike."
        interview.findings.faults += [
            dates.fault(text, f"{quoted(text)} is not a date or period. {advice}")
            for text, period in zip(texts, best, strict=True)
            if period is None
        ]
        return None
    whole = {
        o: list(filter(None, readings[o, weeks])) for o in orders if None not in readings[o, weeks]
    }
    if months := _months_typed(whole[order]):
        whole = {_MONTH_YEAR: months} | whole
    calendars: dict[str, Calendar] = {}
    try:
        for name, periods in whole.items():
            if all(periods != other.periods for other in calendars.values()) or name == stated:
                line = _timeline(periods, dates, interview)
                calendars[name] = Calendar(
                    line, periods, order if name == _MONTH_YEAR else name, weeks
                )
    except ValueError as error:
        interview.findings.faults.append(dates.fault(None, str(error)))
        return None
    calendar = calendars[stated] if stated in calendars else _chosen(calendars, dates, interview)
    return _without_partial_periods(calendar, dates, interview)


def _timeline(periods: Sequence[Period], dates: Dates, interview: Interview) -> Timeline:
    unit = interview.settings["history_period"]
    if len(set(periods)) == 1 and periods[0].scale == DAYS and not periods[0].unit:
        place = dates.fault(None, "there is only one date. How long a period does it stand for?")
        unit = interview.setting("history_period", place, PERIOD_LENGTHS)
    return timeline_of(periods, unit)


def _months_typed(periods: Sequence[Period]) -> list[Period] | None:
    """Recover months that a spreadsheet turned into days, as Jan-24 into 24 January."""
    if any(period.scale != DAYS or period.unit for period in periods):
        return None
    days = [date.fromordinal(period.first) for period in periods]
    months = [12 * (2000 + day.day) + day.month - 1 for day in days]
    is_run = max(months) - min(months) + 1 == len(set(months)) > 3
    if is_run and len({day.year for day in days}) == 1 and len({day.day for day in days}) > 1:
        return [Period(MONTHS, month, 1, "month") for month in months]
    return None


def _chosen(calendars: dict[str, Calendar], dates: Dates, interview: Interview) -> Calendar:
    """Ask which reading holds, suggesting the one with the fewest gaps and the longest periods."""
    first, last = next(iter(calendars.values())), list(calendars.values())[-1]
    pairs = zip(dates.texts, first.periods, last.periods, strict=True)
    ambiguous = next((text for text, one, other in pairs if one != other), None)
    if ambiguous is None or (_DOTTED.match(ambiguous) and _MONTH_YEAR not in calendars):
        return first
    ranked = sorted(
        calendars.items(),
        key=lambda entry: (
            max(entry[1].timeline.count, len(dates.texts)),
            -(entry[1].timeline.seconds or 0),
        ),
    )
    answers = {}
    for name, calendar in ranked:
        labels = calendar.timeline.labels()
        answers[name] = (
            f"{name.replace('-', ' ')}: the history runs from {labels[0]} to {labels[-1]}"
        )
    place = dates.fault(ambiguous, f"{quoted(ambiguous)} can be read in several ways. Which is it?")
    return calendars.get(interview.setting("date_order", place, answers), first)


def _without_partial_periods(calendar: Calendar, dates: Dates, interview: Interview) -> Calendar:
    """Ask about a first or last period that the file covers in part, and that would look quiet.

    A period is partial if it lacks more days than the ledger's usual gap between movements.
    """
    line, days = (calendar.timeline, np.unique([period.first for period in calendar.periods]))
    if any(period.scale != DAYS or period.unit for period in calendar.periods) or line.count < 3:
        return calendar
    whole = Period(line.scale, line.first, line.step * line.count)
    (start, end), length = ends(whole, DAYS), (line.seconds or 0) / SECONDS["day"]
    least = max(np.quantile(np.diff(days), 0.95), _LEAST_MISSING_SHARE * length)
    is_early, is_late = bool(days[0] - start > least), bool(end - days[-1] > least)
    if not (is_early or is_late):
        return calendar
    labels = line.labels()
    partial = " and ".join([labels[0]] * is_early + [labels[-1]] * is_late)
    message = (
        f"the dates run from {date.fromordinal(days[0])} to {date.fromordinal(days[-1])}. Does "
        f"the file cover all of {partial}?"
    )
    answers = {"skip": "no, so leave that out", "keep": "yes, the other days had no demand"}
    if interview.setting("partial_periods", dates.fault(None, message), answers) == "keep":
        return calendar
    first, count = line.first + line.step * is_early, line.count - is_early - is_late
    return replace(calendar, timeline=replace(line, first=first, count=count))
