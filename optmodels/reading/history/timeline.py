"""The equally long periods into which a history's dates fall."""

import math
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise

from optmodels.core.text import quoted
from optmodels.core.units import SECONDS
from optmodels.reading.cells.periods import (
    DAYS,
    MONTHS,
    NUMBERS,
    Period,
    ends,
    month_of,
    read_period,
)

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
        line = _timeline_from_spacing(sorted(period.first for period in periods))
    starts = [ends(period, line.scale)[0] for period in periods]
    first = min(starts)
    if any((start - first) % line.step for start in starts):
        first -= (first - (line.scale == DAYS)) % line.step  # To a Monday, or the quarter's start.
    elif line.scale == MONTHS and first % line.step == line.step - 1:
        first -= line.step - 1  # Quarters and years are often dated by their last day.
    return replace(line, first=first, count=(max(starts) - first) // line.step + 1)


def _timeline_from_spacing(ordinals: list[int]) -> Timeline:
    """Infer from their spacing whether dates stand for days, weeks, months, quarters or years."""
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


@dataclass(frozen=True)
class Calendar:
    """A timeline, the periods as they were written, and how those were read."""

    timeline: Timeline
    periods: Sequence[Period]
    order: str
    weeks: bool

    def span(self, text: str) -> range:
        """The positions that one period covers, or a range such as `2020-03 to 2020-06`."""
        spans = [self._span_of(end) for end in _RANGE.split(text.strip(), maxsplit=1)]
        return range(spans[0].start, spans[-1].stop) if all(spans) else range(0)

    def _span_of(self, text: str) -> range:
        period = read_period(text, self.order, self.weeks) or read_period(text, self.order)
        return self.timeline.span(period) if period else range(0)

    def outside(self, text: str) -> str:
        labels = self.timeline.labels()
        return f"{quoted(text)} is not in the history, which runs from {labels[0]} to {labels[-1]}."
