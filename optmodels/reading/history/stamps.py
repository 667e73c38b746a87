"""When each quantity of a history was: by its column's header, or by the cells of its row."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from operator import itemgetter
from typing import Any

import numpy as np

from evaluators.arrays import Flags, Ints
from optmodels.core.errors import Fault
from optmodels.core.spelling import words
from optmodels.core.text import counted, listed, quoted
from optmodels.reading.cells.periods import DAYS, NUMBERS, any_period, ends, without_time
from optmodels.reading.findings import Findings
from optmodels.reading.sources.sheets import Cells, cells_of, distinct, text_of
from optmodels.reading.tables.frames import Frame
from optmodels.reading.tables.qualifiers import YEAR

_NO_DATE = re.compile(
    r"0+[-./]0+[-./]0+|0{8}|00:00(?::00)?|(?:.*\D)?(?:9999|1899|1753|0001)(?:\D.*)?"
)
_MANY_TIMES = 100_000
_MOST_STRAYS = 3
_LEAST_GAP_DAYS = 5 * 365


@dataclass(frozen=True)
class Stamps:
    frame: Frame
    texts: list[str]
    """The different periods."""
    which: Ints
    """The text of each quantity, or -1: by row and column, with one entry where all are alike."""

    @property
    def is_by_column(self) -> bool:
        """Each part has one row, and each period one column."""
        frame = self.frame
        return bool(frame.periods) and not (
            frame.qualifier(YEAR) or "movement_type" in frame.fields
        )

    def fault(self, text: str | None, message: str) -> Fault:
        """At the first place that has this period."""
        frame = self.frame
        row = column = None
        if text:
            first = int((self.which == self.texts.index(text)).argmax())
            row, column = divmod(first, self.which.shape[1])
        if not frame.periods:
            return frame.fault(row, frame.fields["period"].header, message)
        header = None if column is None else list(frame.periods.values())[column]
        return frame.fault(row if frame.qualifier(YEAR) else None, header, message)


def stamps_of(frame: Frame, settings: Mapping[str, Any], findings: Findings) -> Stamps:
    if frame.run.doubt:
        findings.warn(frame.sheet.fault(frame.run.doubt))
    year = frame.qualifier(YEAR)
    if frame.periods and not year:
        texts = list(frame.run.texts.values())
        return Stamps(frame, texts, np.arange(len(texts))[None])
    if frame.periods:
        texts, which = list(frame.periods.values()), np.arange(len(frame.periods))[None]
    else:
        field = frame.fields["period"]
        texts, which = _texts(frame, field.position)
        message = "this is blank. Fill it in: a date, week, month, quarter or year."
        blanks = np.flatnonzero(which < 0).tolist()
        findings.faults += [frame.fault(row, field.header, message) for row in blanks]
        unit = settings["history_period"]
        named = next((w for w in words(field.header) if w in ("month", "week", "quarter")), None)
        texts, which = (
            [_numbered(text, named if year or not unit else None) for text in texts],
            which[:, None],
        )
    stamps = Stamps(frame, texts, which)
    if year:
        stamps = _with_years(stamps, year.position, settings, findings)
    return _without_strays(stamps, findings)


def _texts(frame: Frame, position: int) -> tuple[list[str], Ints]:
    """The different ones without their time of day, and which each cell is; -1 for a blank."""
    coded = frame.sheet.coded.get(position)
    days = None if coded and len(coded[0]) <= _MANY_TIMES else _days(frame.cells(position))
    different, codes = days or frame.distinct(position)
    texts, merged = distinct(cells_of(["", *(without_time(text_of(cell)) for cell in different)]))
    return texts[1:].tolist(), (merged[1:] - 1)[codes]


def _days(cells: Cells) -> tuple[Cells, Ints] | None:
    """The quick way for times, which nearly all differ, if their dates have one length."""
    length = len(without_time(first := str(cells[0]))) if len(cells) else 0
    if not length or length == len(first):
        return None
    starts, codes = distinct(
        np.fromiter(map(itemgetter(slice(length + 1)), map(str, cells)), object)
    )
    is_cut_right = all(
        start[length:] == first[length] and any_period(start[:-1]) for start in starts
    )
    return (cells_of([start[:-1] for start in starts]), codes) if is_cut_right else None


def _numbered(text: str, unit: str | None) -> str:
    return f"{unit} {text}" if unit and text.isdecimal() and len(text) < 4 else text


def _with_years(
    stamps: Stamps, position: int, settings: Mapping[str, Any], findings: Findings
) -> Stamps:
    """Unless the periods have a year, or are numbered on from one year to the next."""
    periods = [any_period(text) for text in stamps.texts]
    if any(period and period.scale != NUMBERS for period in periods):
        return stamps
    years, year = _texts(stamps.frame, position)
    count = len(stamps.texts)
    joint = np.where(stamps.which < 0, -1, (year[:, None] + 1) * count + stamps.which)
    kept, which = np.unique(joint, return_inverse=True)
    pairs = [(["", *years][code // count], code % count) for code in kept[kept >= 0].tolist()]
    numbers = sorted((its, period.first) for its, own in pairs if (period := periods[own]))
    if len(numbers) == len(pairs) and all(a[1] < b[1] for a, b in pairwise(numbers)):
        return stamps
    unit = settings["history_period"]
    if not unit and any(period and not period.unit for period in periods):
        message = "these are numbered within each year. Say what they are, with such as "
        findings.faults.append(stamps.fault(None, f"{message}--set history_period=month."))
    texts = [
        f"{its.upper().removeprefix('FY')} {_numbered(stamps.texts[own], unit or 'month')}".strip()
        for its, own in pairs
    ]
    return Stamps(stamps.frame, texts, which.reshape(joint.shape) - (kept < 0).sum())


def _without_strays(stamps: Stamps, findings: Findings) -> Stamps:
    """What a system writes for no date, and the odd date that is far from all others."""
    periods = [any_period(text) for text in stamps.texts]
    days = np.array([ends(p, DAYS)[0] if p and p.scale != NUMBERS else -1 for p in periods])
    is_stray = np.array([bool(_NO_DATE.fullmatch(text)) for text in stamps.texts], bool)
    if not (days[~is_stray] >= 0).any():
        return stamps
    is_stray |= _are_far(np.where(is_stray, -1, days))
    if not is_stray.any():
        return stamps
    strays = [text for text, stray in zip(stamps.texts, is_stray, strict=True) if stray]
    rows = np.append(is_stray, False)[stamps.which].any(axis=1).sum()
    message = (
        f"left out {counted(rows, 'row')} with the date {listed(list(map(quoted, strays)), 'or')}, "
        "which is far from all others. If that is demand, give it its date."
    )
    findings.warn(stamps.fault(strays[0], message))
    renumbered = np.append(np.where(is_stray, -1, np.cumsum(~is_stray) - 1), -1)
    texts = [text for text in stamps.texts if text not in strays]
    return Stamps(stamps.frame, texts, renumbered[stamps.which])


def _are_far(days: Ints) -> Flags:
    """The few first and last days that lie beyond a gap of twice the others' span."""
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
