"""The even run of periods that a history's dates stand in, under the one reading that suits all."""

import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise
from typing import Any

from optmodels.core.errors import Fault
from optmodels.core.text import quoted
from optmodels.core.units import SECONDS
from optmodels.reading.cells.periods import (
    DATE_ORDERS,
    DAYS,
    MONTHS,
    NUMBERS,
    Period,
    ends,
    month_of,
    read_period,
)
from optmodels.reading.findings import Findings

_STEPS = {
    "day": (DAYS, 1),
    "week": (DAYS, 7),
    "month": (MONTHS, 1),
    "quarter": (MONTHS, 3),
    "year": (MONTHS, 12),
}
_UNITS = {step: unit for unit, step in _STEPS.items()}


@dataclass(frozen=True)
class Timeline:
    scale: str
    step: int
    unit: str | None
    """None for numbered periods, which are then one `time_unit` each."""
    first: int = 0
    count: int = 0

    @property
    def seconds(self) -> float | None:
        """The length of a period."""
        if self.scale == NUMBERS:
            return None if self.unit is None else SECONDS[self.unit]
        return self.step * SECONDS["day" if self.scale == DAYS else "month"]

    def span(self, period: Period) -> range:
        """The positions of the periods that this one touches."""
        if (period.scale == NUMBERS) != (self.scale == NUMBERS):
            return range(0)
        first, last = ((end - self.first) // self.step for end in ends(period, self.scale))
        return range(max(first, 0), min(last + 1, self.count))

    def labels(self) -> list[str]:
        return [self._label(self.first + self.step * position) for position in range(self.count)]

    def _label(self, first: int) -> str:
        if self.scale != MONTHS:
            return str(first if self.scale == NUMBERS else date.fromordinal(first))
        year, month = divmod(first, 12)
        if self.step > 1 and month % self.step == 0:
            return f"{year}-Q{month // 3 + 1}" if self.step == 3 else str(year)
        return f"{year}-{month + 1:02}"


def timeline_of(periods: Collection[Period], unit: str | None) -> Timeline:
    """The timeline in this unit, or in the one that the periods show. Raises `ValueError`."""
    kinds = {(period.scale, period.unit) for period in periods}
    if kinds == {(DAYS, None), (MONTHS, "month")}:
        kinds.remove((DAYS, None))  # A spreadsheet turns some typed months into dates.
    if len(kinds) > 1:
        raise ValueError("the periods are written in several ways. Write them all alike.")
    [(scale, written)] = kinds
    if scale == NUMBERS:
        if unit and written and unit != written:
            raise ValueError(f"numbered {written}s cannot be added up to {unit}s. Use dates.")
        line = Timeline(NUMBERS, 1, unit or written)
    elif unit or written:
        if unit and written and SECONDS[unit] < SECONDS[written]:
            raise ValueError(f"history_period is {unit}, but the periods are whole {written}s.")
        line = Timeline(*_STEPS[unit or written or ""], unit or written)
    else:
        line = _rhythm(sorted(period.first for period in periods))
    starts = [ends(period, line.scale)[0] for period in periods]
    first = min(starts)
    if any((start - first) % line.step for start in starts):
        first -= (first - (line.scale == DAYS)) % line.step  # To a Monday, or the quarter's start.
    elif line.scale == MONTHS and first % line.step == line.step - 1:
        first -= line.step - 1  # Quarters and years are often dated by their last day.
    return replace(line, first=first, count=(max(starts) - first) // line.step + 1)


def _rhythm(ordinals: list[int]) -> Timeline:
    """Whether dates stand for days, weeks, months, quarters or years."""
    if len(ordinals) == 1:
        raise ValueError("one date does not show how long a period is. Set history_period.")
    days = [date.fromordinal(ordinal) for ordinal in ordinals]
    day_gaps = {later - earlier for earlier, later in pairwise(ordinals)}
    month_gaps = {month_of(later) - month_of(earlier) for earlier, later in pairwise(days)}
    in_weeks = math.gcd(*day_gaps) % 7 == 0
    same_day = len({min(day.day, 28) for day in days}) == 1 and 0 not in month_gaps
    if same_day or (month_gaps == {1} and min(day_gaps) >= 25 and not in_weeks):
        step = math.gcd(*month_gaps)
        step = step if (MONTHS, step) in _UNITS else 1
        return Timeline(MONTHS, step, _UNITS[MONTHS, step])
    even = len(day_gaps) == 1 and len(days) > 3
    step = min(day_gaps) if even else 7 if in_weeks else 1
    return Timeline(DAYS, step, "week" if in_weeks else "day")


_RANGE = re.compile(r"\s+(?:to|-|until)\s+|\.\.")
_DOTTED = re.compile(r"\d+\. ?\d+\. ?\d+")
"""Those who write dates with dots put the day first."""


@dataclass(frozen=True)
class Dating:
    timeline: Timeline
    periods: Sequence[Period]
    order: str
    weeks: bool

    def span(self, text: str) -> range:
        """The positions that one period covers, or such as `2020-03 to 2020-06`."""
        spans = [self._span_of(end) for end in _RANGE.split(text.strip(), maxsplit=1)]
        return range(spans[0].start, spans[-1].stop) if all(spans) else range(0)

    def _span_of(self, text: str) -> range:
        period = read_period(text, self.order, self.weeks) or read_period(text, self.order)
        return self.timeline.span(period) if period else range(0)

    def outside(self, text: str) -> str:
        labels = self.timeline.labels()
        return f"{quoted(text)} is not in the history, which runs from {labels[0]} to {labels[-1]}."


def dating_of(
    texts: Sequence[str],
    settings: Mapping[str, Any],
    locate: Callable[[str | None, str], Fault],
    findings: Findings,
) -> Dating | None:
    """`texts` are the distinct periods as written. None after a fault."""
    unit = settings["history_period"]
    orders: Sequence[str] = [settings["date_order"]] if settings["date_order"] else DATE_ORDERS
    readings = {
        (order, weeks): [read_period(text, order, weeks) for text in texts]
        for weeks in (unit == "week", unit != "week")
        for order in orders
    }
    (_, weeks), best = min(readings.items(), key=lambda reading: reading[1].count(None))
    if None in best:
        advice = "Write such as 2025-03 or 2025-03-31, and all alike."
        findings.faults += [
            locate(text, f"{quoted(text)} is not a date or period. {advice}")
            for text, period in zip(texts, best, strict=True)
            if period is None
        ]
        return None
    if months := _months_typed(list(filter(None, best))):
        line = timeline_of(months, "month")
        message = (
            f"these dates were taken as the months {line.labels()[0]} to {line.labels()[-1]}: "
            "a spreadsheet turns a typed Jan-24 into 24 January of this year."
        )
        findings.warn(locate(None, message))
        orders, readings = orders[:1], {(orders[0], weeks): list(months)}
    whole = {tuple(filter(None, readings[order, weeks])): order for order in reversed(orders)}
    try:
        datings = [
            Dating(timeline_of(periods, unit), periods, order, weeks)
            for periods, order in whole.items()
            if len(periods) == len(texts)
        ]
    except ValueError as error:
        findings.faults.append(locate(None, str(error)))
        return None
    return datings[0] if len(datings) == 1 else _likelier(datings, texts, locate, findings)


def _months_typed(periods: Sequence[Period]) -> list[Period] | None:
    """Dates of one year whose days, taken for years, make an unbroken run of months."""
    if any(period.scale != DAYS or period.unit for period in periods):
        return None
    days = [date.fromordinal(period.first) for period in periods]
    months = [12 * (2000 + day.day) + day.month - 1 for day in days]
    is_run = max(months) - min(months) + 1 == len(set(months)) > 3
    if is_run and len({day.year for day in days}) == 1 and len({day.day for day in days}) > 1:
        return [Period(MONTHS, month, 1, "month") for month in months]
    return None


def _likelier(
    datings: list[Dating],
    texts: Sequence[str],
    locate: Callable[[str | None, str], Fault],
    findings: Findings,
) -> Dating | None:
    """Of day first and month first: the one that gives firsts of months, or leaves no holes."""
    pairs = zip(texts, datings[0].periods, datings[1].periods, strict=True)
    doubtful = next(text for text, one, other in pairs if one != other)
    even = [dating for dating in datings if dating.timeline.count <= len(texts)]
    firsts = [dating for dating in even if len(texts) > 2 and _are_firsts(dating.periods)]
    if _DOTTED.match(doubtful) and not (firsts and len(even) == 1):
        return next(dating for dating in datings if dating.order == DATE_ORDERS[0])
    if len(likely := firsts or even) == 1:
        message = f"{quoted(doubtful)} was read {likely[0].order}. If it is not, set date_order."
        findings.warn(locate(None, message))
        return likely[0]
    advice = " or ".join(f"--set date_order={order}" for order in DATE_ORDERS)
    findings.faults.append(locate(doubtful, f"{quoted(doubtful)} can be two dates. Use {advice}."))
    return None


def _are_firsts(periods: Sequence[Period]) -> bool:
    return all(p.scale != DAYS or date.fromordinal(p.first).day == 1 for p in periods)
