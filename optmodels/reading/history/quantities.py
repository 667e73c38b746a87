"""A history of demand, wide or long, as one quantity per part and period."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from optmodels.core.errors import Fault
from optmodels.core.problem import History, Movement
from optmodels.core.schema import Column, Kind
from optmodels.core.spelling import words
from optmodels.core.text import listed, quoted
from optmodels.core.units import SECONDS
from optmodels.reading.cells.units import NO_UNIT
from optmodels.reading.cells.values import ColumnReader
from optmodels.reading.findings import Findings
from optmodels.reading.history.ledger import Issues, Ledger
from optmodels.reading.history.stamps import Stamps, stamps_of
from optmodels.reading.history.timeline import Dating, dating_of
from optmodels.reading.sources.sheets import blank, distinct
from optmodels.reading.sources.sizes import MOST_CELLS
from optmodels.reading.tables.frames import Frame
from optmodels.reading.tables.qualifiers import MEASURE
from optmodels.reading.tables.reader import number_style

_QUANTITY = Column("quantity", Kind.COUNT, "")
_QUANTITY_WORDS = {
    "quantity",
    "qnty",
    "pieces",
    "pcs",
    "count",
    "amount",
    "value",
    "menge",
    "anzahl",
}
_MANY = 20_000
"""Of more cells, equal ones are read once, and a fault names the first of them."""
_MOST_PLACED = 200


@dataclass
class HistoryReader:
    frame: Frame
    settings: Mapping[str, Any]
    findings: Findings
    setting_fault: Callable[[str, str], Fault]

    @cached_property
    def stamps(self) -> Stamps:
        return stamps_of(self.frame, self.settings, self.findings)

    @cached_property
    def issues(self) -> Issues:
        return Ledger(self.frame, self.settings, self.findings).issues(self._written())

    def dating(self) -> Dating | None:
        if not self.frame.periods and "period" not in self.frame.fields:
            message = "this column is missing. Add it, or give one dated column per period."
            self._refuse(self.frame.fault(None, "period", message))
            return None
        stamps = self.stamps
        dating = stamps.texts and dating_of(
            stamps.texts, self.settings, stamps.fault, self.findings
        )
        if dating and stamps.is_by_column and len(set(dating.periods)) < len(stamps.texts):
            again = next(i for i, p in enumerate(dating.periods) if p in dating.periods[:i])
            header = list(self.frame.periods.values())[again]
            self._refuse(self.frame.fault(None, header, "this period has two columns. Keep one."))
        return dating or None

    def times(self, dating: Dating | None) -> Ints:
        """For each row, a number that is higher the later it is."""
        if dating is None:
            return np.arange(len(self.frame.rows))
        return np.array([*(period.first for period in dating.periods), -1])[self.stamps.which[:, 0]]

    def history(self, dating: Dating, part: Ints, parts: int, time_unit: str | None) -> History:
        """`part` is each row's position in the main table, or -1."""
        timeline = dating.timeline
        if parts * timeline.count > MOST_CELLS:
            message = (
                f"{parts:,} parts by {timeline.count:,} periods are over {MOST_CELLS:,} cells. "
                "Check the first and last date, or use such as --set history_period=month."
            )
            self._refuse(self.frame.sheet.fault(message))
            self.findings.raise_faults()
        position = np.array([timeline.span(period).start for period in dating.periods])
        quantities = np.full((parts, timeline.count), np.nan)
        numbers, movements = self.issues
        if self.stamps.is_by_column:
            _fill_by_column(quantities, part, position, numbers)
        else:
            self._fill_by_cell(
                quantities, part, np.append(position, -1)[self.stamps.which], numbers
            )
        self._check_measures(part)
        covered = np.bincount(position, minlength=timeline.count) > 0
        self._settle_blanks(quantities, covered, dating)
        self._skip_periods(quantities, dating)
        has_moved = bool(movements) or (quantities < 0).any()
        self._settle_returns(quantities)
        self._make_whole(quantities)
        if has_moved and not (quantities > 0).any() and not self.findings.faults:
            self._refuse(self.frame.sheet.fault(_nothing_left(movements)))
        length = timeline.seconds / SECONDS[time_unit] if timeline.seconds and time_unit else 1.0
        return History(quantities, timeline.labels(), length, movements)

    def _written(self) -> Floats:
        """The quantities, by row and column."""
        frame, field = self.frame, self.frame.fields.get("quantity")
        if not frame.periods and field is None:
            self._tell_rows_counted()
            return np.ones((len(frame.rows), 1))
        headers = frame.periods or ({field.position: field.header} if field else {})
        which: Ints | None
        shape = len(frame.rows), len(headers)
        if field and not frame.periods and len(frame.rows) > _MANY:
            different, which = frame.distinct(field.position)
        else:
            cells = frame.sheet.cells[np.ix_(frame.rows, np.array([*headers], int))].ravel()
            different, which = distinct(cells) if len(cells) > _MANY else (cells, None)

        def locate(index: int | None, message: str) -> Fault:
            if index is not None and which is not None:
                index = (
                    int((which == index).argmax())
                    if len(self.findings.faults) < _MOST_PLACED
                    else None
                )
            row, column = (None, 0) if index is None else divmod(index, len(headers))
            return frame.fault(row, list(headers.values())[column], message)

        style = number_style(frame, self.settings["decimal_mark"])
        unit = field.unit if field and not frame.periods else NO_UNIT
        if field and field.meaning.remark:
            message = f"taken for pieces, without regard to {quoted(field.meaning.remark)}."
            self.findings.warn(frame.fault(None, field.header, message))
        reader = ColumnReader(_QUANTITY, locate, style, self.findings, unit, signed=True)
        numbers = reader.read(different).array
        return (numbers if which is None else numbers[which]).reshape(shape)

    def _tell_rows_counted(self) -> None:
        frame = self.frame
        alike = [header for header in frame.extra if _QUANTITY_WORDS & set(words(header))]
        if alike and "quantity" not in frame.declined:
            message = (
                "no column is known to be the quantity. Name one that counts pieces, as in "
                f"--column 'quantity={alike[0]}'. If each row is one demand, use "
                "--column quantity= (nothing after the =)."
            )
            self._refuse(frame.sheet.fault(message))
        elif "quantity" not in frame.declined:
            self._warn(
                "there is no column quantity, so each row was taken for one demand. "
                "If there is, use --column quantity=HEADER."
            )

    def _fill_by_cell(self, quantities: Floats, part: Ints, period: Ints, numbers: Floats) -> None:
        known = (part[:, None] >= 0) & (period >= 0) & ~np.isnan(numbers)
        cell, flat = (part[:, None] * quantities.shape[1] + period)[known], quantities.reshape(-1)
        flat[cell] = 0
        np.add.at(flat, cell, numbers[known])
        repeats = 0 if self.issues.movements else len(cell) - np.count_nonzero(flat == flat)
        if repeats:
            self._warn(f"{repeats:,} rows share their part and period with another: added up.")

    def _check_measures(self, part: Ints) -> None:
        if not (column := self.frame.qualifier(MEASURE)):
            return
        units, which = self.frame.distinct(column.position)
        counts = (part >= 0) & ~blank(units)[which] & (abs(self.issues.quantities) > 0).any(axis=1)
        rows, its = np.flatnonzero(counts), np.zeros(part.max() + 1, np.int64)
        its[part[rows]] = which[rows]
        for row in rows[which[rows] != its[part[rows]]][:1]:
            message = (
                f"this part is counted in {quoted(units[which[row]])} here and in "
                f"{quoted(units[its[part[row]]])} in another row, and both were added up as "
                "pieces. Export the quantities in the base unit."
            )
            self.findings.warn(self.frame.fault(row, column.header, message))

    def _settle_blanks(self, quantities: Floats, covered: Flags, dating: Dating) -> None:
        """Unless told: blanks that only lead or trail, among written zeros, were not observed."""
        reading = self.settings["history_blanks"]
        if self.issues.movements and not self.frame.periods:
            reading = reading or "zero"
        blanks, unit = np.isnan(quantities), dating.timeline.unit
        if self.frame.periods and not covered.all() and not reading and unit != "day":
            labels = np.array(dating.timeline.labels())[~covered].tolist()
            self._warn(f"taken as not observed, as they have no column: {listed(labels)}.")
            blanks &= covered
        has_history = ~np.isnan(quantities).all(axis=1)
        if not reading and blanks[has_history].any():
            seen = quantities[has_history] == quantities[has_history]
            between = np.logical_or.accumulate(seen, 1)
            between &= np.logical_or.accumulate(seen[:, ::-1], 1)[:, ::-1]
            at_ends = not (between & blanks[has_history]).any() and (quantities == 0).any()
            reading, other = ("unobserved", "zero") if at_ends else ("zero", "unobserved")
            self._warn(
                f"{blanks[has_history].sum():,} periods of parts are blank, and were taken as "
                f"{'not observed' if at_ends else 'no demand'}. "
                f"If they are not, use --set history_blanks={other}."
            )
        if reading == "zero":
            quantities[blanks] = 0

    def _skip_periods(self, quantities: Floats, dating: Dating) -> None:
        skipped = (self.settings["history_skip"] or "").replace(",", ";").split(";")
        for text in filter(str.strip, skipped):
            span = dating.span(text)
            quantities[:, span.start : span.stop] = np.nan
            if not span:
                self._refuse(self.setting_fault("history_skip", dating.outside(text)))

    def _settle_returns(self, quantities: Floats) -> None:
        returns = quantities < 0
        reading = self.settings["history_returns"]
        if returns.any() and not reading and not self.issues.movements:
            self._warn(
                f"{returns.sum():,} quantities are negative, and were taken as returns that cancel "
                "the latest demand. To count them as 0, use --set history_returns=ignore. "
                "If they are the issues, use --set history_issues=negative."
            )
        rows = np.flatnonzero(returns.any(axis=1))
        owed = np.zeros(len(rows))
        for period in reversed(range(quantities.shape[1] if len(rows) else 0)):
            net = quantities[rows, period] - owed
            quantities[rows, period] = np.maximum(net, 0)
            if reading != "ignore":
                owed = np.where(net == net, np.maximum(-net, 0), owed)

    def _make_whole(self, quantities: Floats) -> None:
        """Rounds the running total, which keeps each part's mean."""
        broken = np.floor(quantities) < quantities
        if broken.any():
            self._warn(f"{broken.sum():,} quantities are not whole, and were rounded.")
            rows = broken.any(axis=1)
            totals = np.round(np.nancumsum(quantities[rows], axis=1))
            quantities[rows] = np.diff(totals, prepend=0) + 0 * quantities[rows]

    def _warn(self, message: str) -> None:
        self.findings.warn(self.frame.sheet.fault(message))

    def _refuse(self, fault: Fault) -> None:
        self.findings.faults.append(fault)


def _fill_by_column(quantities: Floats, part: Ints, position: Ints, numbers: Floats) -> None:
    known = part >= 0
    for column, period in zip(numbers[known].T, position, strict=True):
        so_far = quantities[part[known], period]
        both = so_far + column
        quantities[part[known], period] = np.where(both == both, both, np.fmax(so_far, column))


def _nothing_left(movements: Sequence[Movement]) -> str:
    types = listed([f"{quoted(each.type)} ({each.taken_as})" for each in movements])
    return "no demand is left. " + (
        f"Its rows are {types}. Say which are issues, with --set issue_types=TYPE or "
        "--set history_issues=positive."
        if movements
        else "If issues are negative, use --set history_issues=negative."
    )
