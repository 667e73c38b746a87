"""A history, wide or long, as demand by part and period."""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from evaluators.arrays import Floats, Ints
from optmodels.core.input_questions import VALUE
from optmodels.core.problem import History
from optmodels.core.spelling import squeezed
from optmodels.core.text import counted, listed, quoted
from optmodels.core.units import SECONDS
from optmodels.importing.history.dates import Dates
from optmodels.importing.history.issues import Issues, Ledger
from optmodels.importing.interview import Interview, by_setting
from optmodels.importing.layout.roles import PIECES
from optmodels.importing.settings import named_numbers
from optmodels.reading.history.quantities import (
    add_by_period,
    make_whole,
    read_quantities,
    settle_returns,
)
from optmodels.reading.history.timeline import Dating
from optmodels.reading.mapping import Field, TableMapping
from optmodels.reading.sources.sheets import text_of
from optmodels.reading.sources.sizes import MOST_CELLS
from optmodels.reading.tables.repeats import first_rows

_MOST_ROWS_COMPARED = 200_000
_SURE_DEMANDS = 7
"""If so many are expected, the chance of none is under 0.1%."""


@dataclass
class HistoryImport:
    dates: Dates
    dating: Dating
    interview: Interview

    @property
    def mapping(self) -> TableMapping:
        return self.dates.mapping

    @cached_property
    def period(self) -> Ints:
        """Each quantity's position in the timeline, or -1, in the shape of `Dates.which`."""
        spans = map(self.dating.timeline.span, self.dating.periods)
        return np.array([*(span.start if span else -1 for span in spans), -1])[self.dates.which]

    @cached_property
    def issues(self) -> Issues:
        return Ledger(self.mapping, self.interview).issues(self._without_duplicates(self._written))

    def in_pieces(self, part: Ints) -> Floats:
        """The issues by row and column. `part` is each row's position in the main table, or -1."""
        return self._without_transfers(self.issues.quantities, part) * self._unit_sizes(part)

    def history(self, numbers: Floats, part: Ints, count: int) -> History:
        """For `count` parts, from the numbers that `in_pieces` gave."""
        timeline, settings, findings = (
            self.dating.timeline,
            self.interview.settings,
            self.interview.findings,
        )
        if count * timeline.count > MOST_CELLS:
            message = (
                f"{count:,} parts by {timeline.count:,} periods are over {MOST_CELLS:,} cells. "
                "Check the first and last date, or add --set history_period=month."
            )
            findings.faults.append(self.mapping.sheet.fault(message))
            findings.raise_faults()
        if settings["history_returns"] == "ignore":
            numbers = numbers.clip(0)
        quantities = add_by_period((count, timeline.count), part, self.period, numbers)
        self._settle_blanks(quantities)
        self._settle_empty_end(quantities)
        for text in filter(
            str.strip, (settings["history_skip"] or "").replace(",", ";").split(";")
        ):
            span = self.dating.span(text)
            quantities[:, span.start : span.stop] = np.nan
            if not span:
                findings.faults.append(
                    self.interview.entries["history_skip"].fault(self.dating.outside(text))
                )
        movements = self.issues.movements
        has_moved = bool(movements) or (quantities < 0).any()
        settle_returns(quantities)
        if fractions := make_whole(quantities):
            message = f"rounded {counted(fractions, 'fraction')}, keeping each part's mean."
            findings.warn(self.mapping.sheet.fault(message))
        if has_moved and not (
            (quantities > 0).any() or findings.faults or self.interview.questions
        ):
            types = listed([f"{quoted(each.type)} ({each.taken_as})" for each in movements])
            message = f"no demand is left.{f' Its rows are {types}.' * bool(movements)} Say which "
            message += "are issues, with the setting issue_types or history_issues."
            findings.faults.append(self.mapping.sheet.fault(message))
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
        return read_quantities(
            self.mapping, list(fields), self.interview.style, self.interview.findings
        )

    def _without_duplicates(self, numbers: Floats) -> Floats:
        """Exports that overlap repeat whole rows, down to a number that each movement has alone."""
        mapping, rows = self.mapping, np.arange(len(self.mapping.rows))
        if mapping.periods or not mapping.unused or len(rows) > _MOST_ROWS_COMPARED:
            return numbers
        fields = [field.position for field in mapping.fields.values()]
        codes = {place: mapping.distinct(place)[1] for place in (*fields, *mapping.extra.values())}
        is_copy = first_rows(list(codes.values())) != rows
        has_numbers = any(
            codes[place].max() + 1 == (~is_copy).sum() for place in mapping.unused.values()
        )
        if not (is_copy.any() and has_numbers):
            return numbers
        message = (
            f"this repeats an earlier row in every cell ({counted(is_copy.sum(), 'such row')}). "
        )
        message += "How do such rows count?"
        answers = {"once": "once: they were exported twice", "add": "each is a movement of its own"}
        place = mapping.fault(int(is_copy.argmax()), None, message)
        is_once = self.interview.setting("history_duplicates", place, answers) == "once"
        return np.where(is_copy[:, None] & is_once, np.nan, numbers)

    def _settle_empty_end(self, quantities: Floats) -> None:
        """A year's sheet may have zeros for the months to come."""
        totals = np.nansum(quantities > 0, axis=0)
        end = int(np.flatnonzero(totals).max(initial=-1)) + 1
        is_odd = 0 < end < len(totals) and totals[:end].mean() * (len(totals) - end) > _SURE_DEMANDS
        is_odd = is_odd and (quantities[:, end:] == 0).any()
        if is_odd and self.mapping.periods and not self.interview.is_declared(self.mapping):
            message = f"no part has any demand from {self.dating.timeline.labels()[end]} on. Why?"
            answers = {"skip": "the file does not cover that time", "keep": "there was none"}
            if (
                self.interview.setting(
                    "partial_periods", self.mapping.sheet.fault(message), answers
                )
                == "skip"
            ):
                quantities[:, end:] = np.nan

    def _without_transfers(self, issued: Floats, part: Ints) -> Floats:
        """Without movement types, a move between stores shows as an issue and an equal receipt."""
        mapping, types = self.mapping, [movement.type for movement in self.issues.movements]
        if mapping.periods or "movement_type" in mapping.fields or not types:
            return issued
        role = mapping.roles.get("received")
        received = (abs(self._read(role)) if role else self._written)[:, 0]
        outs, ins = (np.flatnonzero((n > 0) & (part >= 0)) for n in (issued[:, 0], received))
        rows = np.concatenate([outs, ins])
        keys = np.column_stack(
            [part[rows], self.dates.which[rows, 0], np.r_[issued[outs, 0], received[ins]]]
        )
        move = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
        receipts, move = np.bincount(move[len(outs) :], minlength=len(rows)), move[: len(outs)]
        order = np.argsort(move, kind="stable")
        nth = np.arange(len(outs)) - np.searchsorted(move[order], move[order])
        paired = np.sort(outs[order][nth < receipts[move[order]]])
        if not len(paired):
            return issued
        message = (
            f"the same quantity comes in on the same date for {counted(len(paired), 'issue')}. "
            "What are these?"
        )
        answers = {"ignore": "transfers, which are no demand", "demand": "demand like any other"}
        place = mapping.fault(int(paired[0]), None, message)
        if self.interview.setting("history_transfers", place, answers) == "ignore":
            issued = issued.copy()
            issued[paired] = np.nan
        return issued

    def _unit_sizes(self, part: Ints) -> Floats | float:
        """By row, the pieces in its unit of measure. A part must not be counted in two."""
        if not (role := self.mapping.roles.get("unit_of_measure")):
            return 1.0
        cells, which = self.mapping.distinct(role.position)
        sizes = {
            squeezed(name): size
            for name, size in named_numbers("unit_sizes", self.interview).items()
        }
        names = [squeezed(text_of(cell)) for cell in cells]
        kinds = ["" if name in sizes or name in PIECES or not name else name for name in names]
        if len(set(kinds)) > 1:
            kind = np.array(list(map(kinds.index, kinds)))[which]
            rows = np.flatnonzero((part >= 0) & (abs(self.issues.quantities) > 0).any(axis=1))
            other = np.zeros(part.max() + 1, np.int64)
            other[part[rows]] = rows
            mixed = rows[kind[rows] != kind[other[part[rows]]]]
            pairs = np.unique(np.sort([which[mixed], which[other[part[mixed]]]], axis=0), axis=1)
            for code in dict.fromkeys(c for pair in pairs.T.tolist() for c in pair if kinds[c]):
                self._ask_size(role, text_of(cells[code]), int((which == code).argmax()))
        return np.array([sizes.get(name, 1.0) for name in names])[which, None] if sizes else 1.0

    def _ask_size(self, role: Field, name: str, row: int) -> None:
        message = (
            f"some part is counted in {quoted(name)} and in another unit. How many pieces is one "
            f"{name}? If that differs by part, export the quantities in the base unit."
        )
        choices = [
            by_setting("this number", {"unit_sizes": f"{name}={VALUE}"}),
            by_setting(
                "one: it is the unit in which the stock is counted", {"unit_sizes": f"{name}=1"}
            ),
        ]
        self.interview.ask(self.mapping.fault(row, role.header, message), choices)

    def _settle_blanks(self, quantities: Floats) -> None:
        """A blank is no demand, or a period in which the part was not observed."""
        interview, mapping, timeline = self.interview, self.mapping, self.dating.timeline
        blanks, reading = np.isnan(quantities), interview.settings["history_blanks"]
        is_ledger = bool(self.issues.movements) and not mapping.periods
        has_history = ~blanks.all(axis=1)
        if not reading and not is_ledger and (seen := ~blanks[has_history]).size > seen.sum():
            is_inside = np.logical_or.accumulate(seen, 1)
            is_inside &= np.logical_or.accumulate(seen[:, ::-1], 1)[:, ::-1]
            is_covered = np.isin(np.arange(timeline.count), self.period)
            is_covered |= not mapping.periods or timeline.unit == "day"
            has_zeros = (quantities == 0).any()
            only_at_ends = not (is_inside & ~seen & is_covered).any()
            answers = {"zero": "no demand", "unobserved": "periods that were not observed"}
            if only_at_ends and (has_zeros or seen[:, is_covered].all()):
                answers = dict(reversed(answers.items()))
            message = (
                f"{(~seen).sum():,} of the {seen.size:,} periods of parts are blank or missing."
            )
            if interview.is_declared(mapping):
                reading = next(iter(answers))
                message += (
                    f" They were taken as {answers[reading]}; see the setting history_blanks."
                )
                interview.findings.warn(mapping.sheet.fault(message))
                blanks &= is_covered
            elif mapping.periods or (self._written == 0).any():
                place = mapping.sheet.fault(f"{message} What do they stand for?")
                reading = interview.setting("history_blanks", place, answers)
            else:
                reading = "zero"  # A list of demands has no row where there was none.
        if reading == "zero" or (is_ledger and not reading):
            quantities[blanks] = 0
