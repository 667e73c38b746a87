"""The headers of a wide history, which may show their periods only when read together."""

import re
from collections.abc import Collection, Mapping
from itertools import groupby, pairwise
from typing import NamedTuple

from optmodels.core.text import listed, quoted
from optmodels.reading.cells.periods import LETTERS, NUMBERS, Period, any_period, ends, month_named

_NAME = r"(?:(?:demand|usage|qty|quantity|consumption|issues)[ _]*)?"
_BACK = re.compile(
    rf"{_NAME}\(?(?:(?P<unit>[a-z]+) ?[-\N{{MINUS SIGN}}] ?(?P<number>[1-9]\d{{0,2}})"
    r"|(?P<count>\d{1,3}) ?(?P<units>[a-z]+) (?:ago|back))\)?"
)
_NOW = re.compile(
    rf"{_NAME}\(?(?:(?:current|this|curr?\.?)(?: (?P<unit>[a-z]+))?|(?P<letter>[mwqt])(?: ?-? ?0)?"
    r"|(?:month|week) ?-? ?0)\)?"
)
_LEAST_MONTHS = 3
_SUBTOTALS = ("quarter", "year", "hour")
"""Beside dates, `H1` is a half year."""


class PeriodRun(NamedTuple):
    texts: dict[int, str]
    """By position, each period as `read_period` takes it."""
    is_unsure: bool = False
    """The headers do not show which period is the oldest, or that they are periods at all."""
    lacks_year: bool = False
    left_out: str = ""
    """The headers of subtotals among the periods, as text for a warning."""


NO_RUN = PeriodRun({})


def period_run(
    headers: Mapping[int, str], windows: Collection[int], order: str | None = None
) -> PeriodRun:
    """Find the headers that are the periods of a wide history.

    Headers at the positions `windows`, such as `Usage 12M`, may as well be totals.
    `order` is the setting `history_order`, which settles a run that is unsure.
    """
    run = _counted_back(headers) or _dated(headers, windows)
    if order and (run.is_unsure or not run.texts):
        places = sorted(run.texts or numbered_headers(headers), reverse=order == "newest-first")
        numbered = any_period(next(iter(run.texts.values()), ""))
        unit = (numbered and numbered.unit) or "period"
        return PeriodRun(dict(sorted((p, f"{unit} {n}") for n, p in enumerate(places, 1))))
    return run


def numbered_headers(headers: Mapping[int, str]) -> dict[int, str]:
    """The longest run of three or more headers that differ only in a number."""
    runs = groupby(headers, key=lambda place: re.sub(r"[\W\d_]", "", headers[place].casefold()))
    longest: list[int] = max((list(run) for _, run in runs), key=len, default=[])
    if len(longest) < 3 or not headers[longest[0]]:
        return {}
    ends = (longest[0] - 1, longest[-1] + 1)
    now = [place for place in ends if _is_now(headers.get(place, ""))]
    return {place: headers[place] for place in sorted(longest + now)}


def _dated(headers: Mapping[int, str], windows: Collection[int]) -> PeriodRun:
    periods = {place: period for place, text in headers.items() if (period := any_period(text))}
    periods = _without_windows(periods, headers, windows)
    if sum(period.scale != NUMBERS and period.length < 3 for period in periods.values()) < 2:
        months = _months_without_year(headers)
        if months and (len(periods) < 2 or all(period.unit for period in periods.values())):
            return months
    totals = _subtotals(periods)
    texts = {place: headers[place] for place in periods if place not in totals}
    left = listed([quoted(headers[place]) for place in totals])
    is_unsure = any(place in windows and periods[place].scale == NUMBERS for place in texts)
    return PeriodRun(texts, is_unsure, left_out=left) if len(texts) > 1 else NO_RUN


def _is_now(header: str) -> bool:
    return bool(_NOW.fullmatch(header.casefold().replace("_", " ")))


def _counted_back(headers: Mapping[int, str]) -> PeriodRun | None:
    """Recognise periods that count backwards, such as `Current month`, `M-1` and `M-2`."""
    back = {
        p: found
        for p, text in headers.items()
        if (found := _BACK.fullmatch(text.casefold().replace("_", " ")))
    }
    names = {p: found["unit"] or found["units"] for p, found in back.items()}
    names = {p: name for p, name in names.items() if name in LETTERS or name in ("t", "n")}
    if len(set(names.values())) != 1 and len({LETTERS.get(n) for n in names.values()}) != 1:
        return None
    steps = {p: int(back[p]["number"] or back[p]["count"]) for p in names}
    now = [place for place, text in headers.items() if _is_now(text)]
    now = [p for p in now if p in (min(steps) - 1, max(steps) + 1)][:1]
    if len(steps) + len(now) < 2:
        return None
    name = next(iter(names.values()))
    is_sure = bool(now) or len(name) == 1 or any(back[place]["count"] for place in steps)
    steps |= dict.fromkeys(now, 0)
    unit, last = LETTERS.get(name, "period"), max(steps.values()) + 1
    return PeriodRun({p: f"{unit} {last - steps[p]}" for p in sorted(steps)}, not is_sure)


def _without_windows(
    periods: dict[int, Period], headers: Mapping[int, str], windows: Collection[int]
) -> dict[int, Period]:
    """Drop totals over a window of time: `3M`, `6M` and `12M`, or a single year's."""
    lengths = {
        place: period.first
        for place, period in periods.items()
        if period.scale == NUMBERS
        and period.unit
        and re.search(r"\d[ _]?[a-z]+\W*$", headers[place].casefold())
    }
    is_run = len(lengths) > 1 and max(lengths.values()) - min(lengths.values()) < len(lengths)
    years = [place for place in windows if place in periods and place not in lengths]
    is_alone = sum(period.unit == "year" for period in periods.values()) < 2
    left_out = [*(() if is_run else lengths), *(years if is_alone else ())]
    return {place: period for place, period in periods.items() if place not in left_out}


def _months_without_year(headers: Mapping[int, str]) -> PeriodRun | None:
    months = {place: month for place, text in headers.items() if (month := month_named(text))}
    steps = {(later - earlier) % 12 for earlier, later in pairwise(months.values())}
    if len(months) < _LEAST_MONTHS or steps not in ({1}, {11}):
        return None
    places = list(months) if steps == {1} else list(reversed(months))
    first = months[places[0]]
    texts = {place: f"month {first + count}" for count, place in enumerate(places)}
    return PeriodRun(dict(sorted(texts.items())), lacks_year=True)


def _subtotals(periods: Mapping[int, Period]) -> list[int]:
    """Find the years and quarters that contain the periods of other columns."""
    dated = [period for period in periods.values() if period.scale != NUMBERS]
    long = {p: period for p, period in periods.items() if period.unit in _SUBTOTALS}
    parts = [period for period in dated if period.unit != "year"]

    def has_parts(whole: Period) -> bool:
        shorter = (part for part in parts if part.unit != whole.unit)
        if whole.scale == NUMBERS:
            return any(shorter)
        months = range(whole.first, whole.first + whole.length)
        return any(ends(part, whole.scale)[0] in months for part in shorter)

    return [place for place, period in long.items() if has_parts(period)]
