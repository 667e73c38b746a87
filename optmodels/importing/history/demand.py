"""A history, wide or long, as demand by part and period."""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from evaluators.arrays import Floats, Ints
from optmodels.core.problem import History
from optmodels.core.text import counted, listed, quoted
from optmodels.core.units import SECONDS
from optmodels.importing.history.counted_rows import copied_rows, transfer_rows, unit_sizes
from optmodels.importing.history.gaps import settle_blanks, settle_empty_end, skip_periods
from optmodels.importing.history.ledger import Issues, Ledger
from optmodels.importing.history.written_dates import Dates
from optmodels.importing.interview import Interview
from optmodels.reading.history.quantities import (
    add_by_period,
    make_whole,
    read_quantities,
    settle_returns,
)
from optmodels.reading.history.timeline import Calendar
from optmodels.reading.mapping import Field, TableMapping
from optmodels.reading.sources.sizes import MOST_CELLS


@dataclass
class HistoryImport:
    dates: Dates
    calendar: Calendar
    interview: Interview

    @property
    def mapping(self) -> TableMapping:
        return self.dates.mapping

    @cached_property
    def period(self) -> Ints:
        """Each quantity's position in the timeline, or -1, in the shape of `Dates.which`."""
        spans = map(self.calendar.timeline.span, self.calendar.periods)
        return np.array([*(span.start if span else -1 for span in spans), -1])[self.dates.which]

    @cached_property
    def issues(self) -> Issues:
        is_copy = copied_rows(self.mapping, self.interview)[:, None]
        return Ledger(self.mapping, self.interview).issues(np.where(is_copy, np.nan, self._written))

    def in_pieces(self, part: Ints) -> Floats:
        """Convert the issues to pieces, by row and column, and leave out transfers.

        `part` is each row's position in the main table, or -1.
        """
        mapping, (issued, movements) = self.mapping, self.issues
        is_demand = (abs(issued) > 0).any(axis=1)
        pieces = issued * unit_sizes(mapping, np.where(is_demand, part, -1), self.interview)
        if movements and not (mapping.periods or "movement_type" in mapping.fields):
            role, date = mapping.roles.get("received"), self.dates.which[:, 0]
            received = abs(self._read(role)) if role else self._written
            occasion = np.where(date < 0, -1, part * len(self.dates.texts) + date)
            moved = transfer_rows(mapping, occasion, issued[:, 0], received[:, 0], self.interview)
            pieces[moved] = np.nan
        return pieces

    def history(self, pieces: Floats, part: Ints, count: int) -> History:
        """Add up the numbers that `in_pieces` gave to a history of `count` parts."""
        interview, mapping, timeline = self.interview, self.mapping, self.calendar.timeline
        settings, movements = interview.settings, self.issues.movements
        if count * timeline.count > MOST_CELLS:
            self._refuse(
                f"{count:,} parts by {timeline.count:,} periods are over {MOST_CELLS:,} cells. "
                "Check the first and last date, or add --set history_period=month."
            )
            interview.stop_if_open()
        has_moved = bool(movements) or (pieces < 0).any()
        pieces = pieces.clip(0) if settings["history_returns"] == "ignore" else pieces
        quantities = add_by_period((count, timeline.count), part, self.period, pieces)
        if movements and not mapping.periods and not settings["history_blanks"]:
            np.nan_to_num(quantities, copy=False)
        else:
            has_column = np.ones(timeline.count, bool)
            if mapping.periods and timeline.unit != "day":
                has_column = np.isin(np.arange(timeline.count), self.period)
            settle_blanks(quantities, has_column, mapping, interview)
            settle_empty_end(quantities, self.calendar, mapping, interview)
        skip_periods(quantities, self.calendar, interview)
        settle_returns(quantities)
        if fractions := make_whole(quantities):
            message = f"rounded {counted(fractions, 'fraction')}, keeping each part's mean."
            interview.findings.warn(mapping.sheet.fault(message))
        is_explained = interview.findings.faults or interview.questions
        if has_moved and not (quantities > 0).any() and not is_explained:
            types = listed([f"{quoted(each.type)} ({each.taken_as})" for each in movements])
            self._refuse(
                f"no demand is left{f' of the rows {types}' if types else ''}. Say which are "
                "issues, with the setting issue_types or history_issues."
            )
        unit = settings["time_unit"]
        length = timeline.seconds / SECONDS[unit] if timeline.seconds and unit else 1.0
        return History(quantities, timeline.labels(), length, movements)

    @cached_property
    def _written(self) -> Floats:
        mapping = self.mapping
        if mapping.periods:
            return self._read(*mapping.periods.values())
        if field := mapping.fields.get("quantity"):
            return reduce(field.joined, map(self._read, field.columns))
        return np.ones((len(mapping.rows), 1))

    def _read(self, *fields: Field) -> Floats:
        style = self.interview.style_of(self.mapping)
        return read_quantities(self.mapping, list(fields), style, self.interview.findings)

    def _refuse(self, message: str) -> None:
        self.interview.findings.faults.append(self.mapping.sheet.fault(message))
