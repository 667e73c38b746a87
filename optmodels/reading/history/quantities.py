"""A history of demand, wide or long, as one quantity per part and period."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from evaluators.arrays import Flags, Floats, Ints
from optmodels.core.errors import Fault
from optmodels.core.problem import History
from optmodels.core.schema import Column, Kind
from optmodels.core.text import listed
from optmodels.core.units import SECONDS
from optmodels.reading.cells.values import ColumnReader
from optmodels.reading.findings import Findings
from optmodels.reading.history.timeline import Dating, dating_of
from optmodels.reading.sources.sizes import MOST_CELLS
from optmodels.reading.tables.frames import Frame
from optmodels.reading.tables.reader import number_style

_QUANTITY = Column("quantity", Kind.COUNT, "")


@dataclass
class HistoryReader:
    frame: Frame
    settings: Mapping[str, Any]
    findings: Findings
    setting_fault: Callable[[str, str], Fault]

    def dating(self) -> Dating | None:
        frame = self.frame
        if frame.periods:
            texts = list(frame.periods.values())
            dating = dating_of(texts, self.settings, self._at_header, self.findings)
            if dating and len(set(dating.periods)) < len(texts):
                again = next(i for i, p in enumerate(dating.periods) if p in dating.periods[:i])
                self._refuse(
                    self._at_header(texts[again], "this period has two columns. Keep one.")
                )
            return dating
        texts = list(self._distinct_periods())
        return dating_of(texts, self.settings, self._at_cell, self.findings) if texts else None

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
        if self.frame.periods:
            self._fill_wide(quantities, part, position)
        else:
            self._fill_long(quantities, part, position)
        covered = np.bincount(position, minlength=timeline.count) > 0
        self._settle_blanks(quantities, covered, dating)
        self._skip_periods(quantities, dating)
        self._settle_returns(quantities)
        self._make_whole(quantities)
        length = timeline.seconds / SECONDS[time_unit] if timeline.seconds and time_unit else 1.0
        return History(quantities, timeline.labels(), length)

    def _fill_wide(self, quantities: Floats, part: Ints, position: Ints) -> None:
        headers, known = list(self.frame.periods.values()), part >= 0
        cells = self.frame.sheet.cells[
            np.ix_(self.frame.rows, np.array([*self.frame.periods], int))
        ]

        def locate(index: int | None, message: str) -> Fault:
            row, column = (None, 0) if index is None else divmod(index, len(headers))
            return self.frame.fault(row, headers[column], message)

        numbers = self._numbers(cells.ravel(), locate).reshape(cells.shape)
        for column, period in zip(numbers[known].T, position, strict=True):
            so_far = quantities[part[known], period]
            both = so_far + column
            quantities[part[known], period] = np.where(both == both, both, np.fmax(so_far, column))

    def _fill_long(self, quantities: Floats, part: Ints, position: Ints) -> None:
        frame, field = self.frame, self.frame.fields.get("quantity")
        if field is None:
            self._warn("there is no column quantity, so each row was taken for one demand.")
            numbers = np.ones(len(part))
        else:
            header = field.header
            cells = frame.cells(field.position)
            numbers = self._numbers(cells, lambda row, said: frame.fault(row, header, said))
        period = np.full(len(part), -1)
        for rows, column in zip(self._distinct_periods().values(), position, strict=True):
            period[rows] = column
        known = (part >= 0) & (period >= 0) & ~np.isnan(numbers)
        cell = (part[known], period[known])
        quantities[cell] = 0
        np.add.at(quantities, cell, numbers[known])
        if repeats := int(known.sum() - np.count_nonzero(quantities == quantities)):
            self._warn(f"{repeats:,} rows share their part and period with another: added up.")

    def _numbers(self, cells: Any, locate: Callable[[int | None, str], Fault]) -> Floats:
        style = number_style(self.frame, self.settings["decimal_mark"])
        reader = ColumnReader(_QUANTITY, locate, style, self.findings, signed=True)
        return reader.read(cells).array

    def _settle_blanks(self, quantities: Floats, covered: Flags, dating: Dating) -> None:
        """Unless told: blanks that only lead or trail, among written zeros, were not observed."""
        reading = self.settings["history_blanks"]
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
        if returns.any() and not reading:
            self._warn(
                f"{returns.sum():,} quantities are negative, and were taken as returns that cancel "
                "the latest demand. To count them as 0, use --set history_returns=ignore."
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

    def _distinct_periods(self) -> dict[str, list[int]]:
        """The rows of each."""
        rows: dict[str, list[int]] = {}
        if field := self.frame.fields.get("period"):
            for row, cell in enumerate(self.frame.cells(field.position)):
                rows.setdefault(str(cell).strip(), []).append(row)
        rows.pop("", None)
        return rows

    def _at_header(self, header: str | None, message: str) -> Fault:
        return self.frame.fault(None, header, message)

    def _at_cell(self, text: str | None, message: str) -> Fault:
        field = self.frame.fields["period"]
        cells = enumerate(self.frame.cells(field.position))
        row = (
            next((row for row, cell in cells if str(cell).strip() == text), None) if text else None
        )
        return self.frame.fault(row, field.header, message)

    def _warn(self, message: str) -> None:
        self.findings.warn(self.frame.sheet.fault(message))

    def _refuse(self, fault: Fault) -> None:
        self.findings.faults.append(fault)
