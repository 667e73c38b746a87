"""The date of each quantity in a history, as text: from its column's header, or from its row."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from evaluators.arrays import Flags, Ints
from optmodels.core.errors import Fault
from optmodels.core.spelling import words
from optmodels.core.text import counted
from optmodels.importing.interview import Interview, examples
from optmodels.reading.cells.periods import DAYS, NUMBERS, any_period, ends
from optmodels.reading.mapping import TableMapping
from optmodels.reading.sources.sheets import cells_of, distinct, text_of

_NO_DATE = re.compile(
    r"|0+[-./]0+[-./]0+|0{8}|00:00(?::00)?|(?:.*\D)?(?:9999|1899|1753|0001)(?:\D.*)?"
)
_MOST_STRAYS = 3
_LEAST_GAP_DAYS = 5 * 365
PERIOD_LENGTHS = {unit: f"a {unit}" for unit in ("month", "week", "day", "quarter", "year")}


@dataclass(frozen=True)
class Dates:
    mapping: TableMapping
    texts: list[str]
    """The different dates or periods, as they were written."""
    which: Ints
    """Each quantity's index in `texts`, or -1. It broadcasts to the history's rows and columns."""

    def fault(self, text: str | None, message: str) -> Fault:
        """Make a fault at the first place that has this text."""
        mapping, row, column = self.mapping, None, None
        if text is not None:
            first = int((self.which == self.texts.index(text)).argmax())
            row, column = divmod(first, self.which.shape[1])
        if not mapping.periods:
            return mapping.fault(row, mapping.fields["period"].header, message)
        header = None if column is None else list(mapping.periods.values())[column].header
        return mapping.fault(row if "year" in mapping.roles else None, header, message)


def dates_of(mapping: TableMapping, interview: Interview) -> Dates:
    year = mapping.roles.get("year")
    if mapping.periods:
        texts = [field.header if year else text for text, field in mapping.periods.items()]
        dates = Dates(mapping, texts, np.arange(len(texts))[None])
    else:
        field = mapping.fields["period"]
        texts, which = _date_texts(mapping, field.position)
        unit = next((w for w in words(field.header) if w in ("month", "week", "quarter")), None)
        unit = unit if year or not interview.settings["history_period"] else None
        dates = Dates(mapping, [_numbered(text, unit) for text in texts], which[:, None])
    if year:
        dates = _with_years(dates, year.position, interview)
    return _without_strays(dates, interview)


def _date_texts(mapping: TableMapping, position: int) -> tuple[list[str], Ints]:
    """Return a column's different dates without their time of day, and each row's index in them."""
    different, codes = mapping.sheet.distinct_days(mapping.rows, position)
    texts, merged = distinct(cells_of(list(map(text_of, different))))
    return texts.tolist(), merged[codes]


def _numbered(text: str, unit: str | None) -> str:
    return f"{unit} {text}" if unit and text.isdecimal() and len(text) < 4 else text


def _with_years(dates: Dates, position: int, interview: Interview) -> Dates:
    """Join the year column to periods that have no year and whose numbers restart each year."""
    periods = [any_period(text) for text in dates.texts]
    if any(period and period.scale != NUMBERS for period in periods):
        return dates
    (years, year), count = _date_texts(dates.mapping, position), len(dates.texts)
    joint = year[:, None] * count + dates.which
    kept, which = np.unique(joint, return_inverse=True)
    pairs = [(years[code // count], code % count) for code in kept.tolist()]
    numbers = sorted((its, period.first) for its, own in pairs if (period := periods[own]))
    if len(numbers) == len(pairs) and all(a[1] < b[1] for a, b in pairwise(numbers)):
        return dates
    unit = interview.settings["history_period"]
    if any(period and not period.unit for period in periods):
        place = dates.fault(None, "these are numbered within each year. How long is each period?")
        lengths = ("week", "month") if numbers[-1][1] > 13 else ("month", "quarter", "week")
        unit = interview.setting("history_period", place, {n: PERIOD_LENGTHS[n] for n in lengths})
    texts = [
        f"{its.upper().removeprefix('FY')} {_numbered(dates.texts[own], unit or 'month')}".strip()
        for its, own in pairs
    ]
    return Dates(dates.mapping, texts, which.reshape(joint.shape))


def _without_strays(dates: Dates, interview: Interview) -> Dates:
    """Ask whether to drop dates that are blank, placeholders, or far from all the others."""
    periods = [any_period(text) for text in dates.texts]
    days = np.array([ends(p, DAYS)[0] if p and p.scale != NUMBERS else -1 for p in periods])
    has_dates = (days >= 0).any()
    is_null = np.array([bool(_NO_DATE.fullmatch(t)) and (has_dates or not t) for t in dates.texts])
    is_stray = is_null | _are_far(np.where(is_null, -1, days))
    if not is_stray.any() or is_stray.all():
        return dates
    strays = [text for text, stray in zip(dates.texts, is_stray, strict=True) if stray]
    rows = counted(is_stray[dates.which].any(axis=1).sum(), "row")
    message = f"the date is blank or far from all others in {rows}: {examples(strays)}."
    answers = {"skip": "leave them out", "keep": "count those that have a date, at that date"}
    if (is_stray == is_null).all():
        del answers["keep"]
    place = dates.fault(strays[0], f"{message} What is to be done with them?")
    if interview.setting("stray_dates", place, answers) == "keep":
        is_stray = is_null
    renumbered = np.where(is_stray, -1, np.cumsum(~is_stray) - 1)
    texts = [text for text, stray in zip(dates.texts, is_stray, strict=True) if not stray]
    return replace(dates, texts=texts, which=renumbered[dates.which])


def _are_far(days: Ints) -> Flags:
    """Mark the few first and last days that lie beyond a gap of twice the others' span."""
    known = np.unique(days[days >= 0])
    cuts = [(a, b) for a in range(_MOST_STRAYS + 1) for b in range(_MOST_STRAYS + 1)]
    for early, late in sorted(cuts, key=sum, reverse=True):
        if 0 < 2 * (early + late) < len(known):
            first, last = known[early], known[-late - 1]
            gaps = [first - known[early - 1]] if early else []
            gaps += [known[-late] - last] if late else []
            if min(gaps) >= max(_LEAST_GAP_DAYS, 2 * (last - first)):
                return np.asarray((days >= 0) & ((days < first) | (days > last)))
    return np.zeros(len(days), bool)
