"""From a column of raw cells to the values that its schema asks for."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import partial
from numbers import Number
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Flags, Floats, Ints
from optmodels.core.errors import Fault
from optmodels.core.per_state import per_state_numbers
from optmodels.core.schema import Column, Kind
from optmodels.core.spelling import squeezed, suggestion, words
from optmodels.core.text import quoted
from optmodels.core.units import SECONDS
from optmodels.reading.cells.numbers import POINT, NumberStyle, Numeral, numeral
from optmodels.reading.cells.units import NO_UNIT, Unit, split_usage, unit_in
from optmodels.reading.findings import Findings
from optmodels.reading.sources.misread_cells import UNSAVED_FORMULA
from optmodels.reading.sources.sheets import Cells, cells_of, text_of
from optmodels.reading.sources.sizes import LARGEST_NUMBER

Locate = Callable[[int | None, str], Fault]
"""Makes a fault from a message, at the cell with an index or at the whole column."""

NO_VALUE = re.compile(r"[-\N{EN DASH}\N{EM DASH}]+|n/?a|n\.a\.|null|none|", re.IGNORECASE)
ANY_VALUE = "any"
YES = re.compile(
    r"y(es)?|x|true|1|ja?|oui|s[ií]|obs(olete)?|discontinued|eol|end of life|phased? ?out|inactive",
    re.IGNORECASE,
)
NO = re.compile(rf"no?|false|0|nein|non|active|current|new|live|{NO_VALUE.pattern}", re.IGNORECASE)
_WORDS = re.compile(r"#N/A|[^\d#]+")
"""Matches words like `POA` or `TBC`, which an export has in place of a value."""
_DATE_FORMULA = re.compile(r"<?P?(?:\+?\d{1,4}[DWMQY])+>?")
_DAYS = {"D": 1, "W": 7, "M": 365 / 12, "Q": 365 / 4, "Y": 365}
_LETTER_UNIT = re.compile(r"\d ?[dwy]$", re.IGNORECASE)
_ERROR = re.compile(r"#(?:REF!|N/A|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|UNSAVED)")
_KEPT_AS_TEXT = re.compile(r'="([^"]*)"')
_EXAMPLES = {
    Kind.DURATION: "5 or 35 days",
    Kind.RATE: "0.5 or 3/year",
    Kind.SHARE: "0.95 or 95%",
    Kind.COUNT: "12",
    Kind.LEVEL: "400, 97%, 3/week or 2 days",
}
_USAGE_EXAMPLES = {Kind.DURATION: "2 years, 4800 FH or 90000 km", Kind.RATE: "60 FH/week"}


@dataclass
class Values:
    """One column's values, in the user's own units until `convert` is called."""

    column: Column
    array: NDArray[Any]
    """Floats with NaN, or objects with None, where a cell is blank or was refused."""
    refused: Flags
    locate: Locate
    units: dict[Unit, Flags] = field(default_factory=dict)
    """The cells that are in each unit."""
    setting: str | None = None
    """The name under which it was given, if it is one value outside any table."""

    def join(self, other: "Values", array: Floats) -> None:
        """Take the joined `array`, and the other column's unit wherever this had no value."""
        rows, self.array = ~(abs(self.array) > 0) & (other.array == other.array), array
        self.units = {unit: which & ~rows for unit, which in self.units.items()}
        for unit, which in other.units.items():
            self.units[unit] = self.units.get(unit, False) | (which & rows)

    def convert(self, time_unit: str | None) -> None:
        """Bring every duration and rate to this unit of time."""
        kind = self.column.kind
        for unit, which in self.units.items():
            if unit.seconds and time_unit and unit.seconds != SECONDS[time_unit]:
                ours, theirs = SECONDS[time_unit], unit.seconds
                is_duration = kind is Kind.DURATION or (kind is Kind.LEVEL and not unit.per)
                over, under = (theirs, ours) if is_duration else (ours, theirs)
                self.array[which] = self.array[which] * over / under

    def cell_units(self) -> NDArray[np.object_]:
        """Name each cell's unit, as `Table.cell_units` does."""
        names = np.full(len(self.array), None, object)
        for unit, which in self.units.items():
            names[which] = unit.usage or unit.time or ("%" if unit.percent else None)
            if self.column.kind is Kind.LEVEL and unit.time and not unit.per:
                names[which] = f"{unit.time}s"
        return names


class _RefusedError(Exception):
    """A cell cannot be read. The message says why, and what to do."""


@dataclass
class ColumnReader:
    column: Column
    locate: Locate
    style: NumberStyle
    findings: Findings
    unit: Unit = NO_UNIT
    """The unit that the header names."""
    signed: bool = False
    """Whether numbers may be negative or fractions, as a history's may."""
    is_unit_stated: bool = False
    """Whether a setting gave the `unit`."""
    yes_values: Collection[str] | None = None
    """For a flag: the cells that mean yes, without case and punctuation."""

    def read(self, cells: Cells) -> Values:
        if not self.column.kind.numeric:
            return self._texts(cells)
        values = self._numbers(cells)
        self._check_range(values, cells)
        return values

    def read_once_each(self, different: Cells, which: Ints) -> Values | None:
        """Read each distinct cell once. Return None on a fault or warning, which needs its row."""
        style = replace(self.style, if_ambiguous=lambda *_: None)
        values = replace(self, style=style, findings=(findings := Findings())).read(different)
        if findings.faults or findings.warnings:
            return None
        units = {unit: rows[which] for unit, rows in values.units.items()}
        return Values(self.column, values.array[which], values.refused[which], self.locate, units)

    def _texts(self, cells: Cells) -> Values:
        refused = np.zeros(len(cells), bool)
        if self.column.kind in (Kind.NAME, Kind.TEXT) and _are_plain_texts(cells):
            texts = cells_of([cell.strip() or None for cell in cells.tolist()])
            return Values(self.column, texts, refused, self.locate)
        values = Values(self.column, np.full(len(cells), None, object), refused, self.locate)
        for index, cell in enumerate(cells):
            try:
                values.array[index] = self._text(cell)
            except _RefusedError as reason:
                self._refuse(values, index, str(reason))
        return values

    def _text(self, cell: object) -> object:
        kind, choices = self.column.kind, self.column.choices
        if kind is Kind.PER_STATE:
            return _per_state(cell)
        if isinstance(cell, list | tuple | dict):
            raise _RefusedError(f"{quoted(cell)} is several values. Give one.")
        text = text_of(cell)
        if kind is not Kind.TEXT and (_ERROR.fullmatch(text) or cell != cell):
            raise _RefusedError(_not_a_value(text))
        if kind is Kind.FLAG and self.yes_values is not None:
            is_any = ANY_VALUE in self.yes_values and not NO.fullmatch(text)
            return "yes" if is_any or squeezed(text) in self.yes_values else None
        if kind is Kind.FLAG:
            if not (YES.fullmatch(text) or NO.fullmatch(text)):
                raise _RefusedError(f"{quoted(text)} is neither yes nor no. Write one of those.")
            return "yes" if YES.fullmatch(text) else None
        if kind is Kind.CHOICE and text:
            unit = unit_in(text)
            spellings = (squeezed(text), unit and unit.time)
            for choice in choices:
                if squeezed(choice) in spellings:
                    return choice
            raise _RefusedError(f"{quoted(text)} is not a choice. {suggestion(text, choices)}")
        kept = _KEPT_AS_TEXT.fullmatch(text)
        return (kept[1] if kept else text) or None

    def _numbers(self, cells: Cells) -> Values:
        values = Values(
            self.column, np.full(len(cells), np.nan), np.zeros(len(cells), bool), self.locate
        )
        filled: Flags = cells != ""
        if (plain := self._plain_numbers(cells[filled])) is None:
            self._spelled_numbers(values, cells, filled)
        else:
            values.array[filled], values.units[self.unit] = plain, filled
        for unit, rows in values.units.items():
            if unit.percent and not self._are_shares_already(values.array[rows], cells[rows]):
                values.array[rows] /= 100
            if unit.pieces:
                values.array[rows] /= unit.pieces
            if unit.thousands:
                values.array[rows] = np.round(values.array[rows].clip(-1e20, 1e20) * 1000, 6)
        return values

    def _plain_numbers(self, cells: Cells) -> Floats | None:
        """Convert in one step if all cells are numbers as Python writes them; else return None."""
        types = set(map(type, each := cells.tolist()))
        if not types <= {str, float, int}:
            return None
        text = " ".join(each if types == {str} else [c for c in each if type(c) is str])
        points_are_decimal = (self.style.demanded or POINT) == POINT and self.style.separator == ","
        if "_" in text or (POINT in text and not points_are_decimal):
            return None
        if POINT in text and self.style.mark(cells[:200], POINT) != POINT:
            return None
        try:
            numbers = cells.astype(float)
        except (ValueError, OverflowError):
            return None
        return numbers + 0.0 if np.isfinite(numbers).all() else None

    def _spelled_numbers(self, values: Values, cells: Cells, filled: Flags) -> None:
        marks: dict[bool, str | None] = {}
        known: dict[str, tuple[float, Unit]] = {}
        in_unit: dict[Unit, list[int]] = {}
        is_typed = self.style.is_typed
        if self.column.kind is Kind.DURATION:
            cells = _with_date_formulas_spelled(cells)
        for index in np.flatnonzero(filled).tolist():
            cell = cells[index]
            try:
                if not (type(cell) is str and (found := known.get(cell))):
                    found = self._number(cell, partial(self._settled, index, cells, marks))
                    if type(cell) is str:
                        known[cell] = found
            except _RefusedError as reason:
                self._refuse(values, index, str(reason))
                continue
            values.array[index] = found[0]
            if found[0] == found[0]:
                in_unit.setdefault(found[1], []).append(index)
            elif text_of(cell) and not (self.column.required or "" in known or is_typed):
                known[""] = found
                self.findings.warn(self.locate(index, f"{quoted(cell)} was taken as blank."))
        for unit, indices in in_unit.items():
            values.units[unit] = np.bincount(indices, minlength=len(cells)) > 0

    def _number(self, cell: Any, settle: Callable[[Numeral], float]) -> tuple[float, Unit]:
        kind = self.column.kind
        if isinstance(cell, timedelta) and kind is Kind.DURATION:
            return cell / timedelta(days=1), Unit("day")
        if isinstance(cell, date):
            raise _RefusedError(f"this is the date {text_of(cell)}. Format the cell as a number.")
        text = text_of(cell)
        if NO_VALUE.fullmatch(text) or (
            self.signed and self.column.required and _WORDS.fullmatch(text)
        ):
            return np.nan, NO_UNIT
        is_number = isinstance(cell, Number) and not isinstance(cell, bool)
        found = numeral(text)
        if is_number and found and not found.unit:
            return (float(cell) if len(text) < 300 else np.inf), self.unit
        if _ERROR.fullmatch(text):
            raise _RefusedError(_not_a_value(text))
        unit = found and self._unit(found.unit)
        if not found or not unit or not _suits_cell(unit, found.unit, kind):
            what = kind.value if kind.timed or kind is Kind.SHARE else "number"
            example = (_USAGE_EXAMPLES if self.column.by_usage else _EXAMPLES).get(kind, "1250.5")
            raise _RefusedError(f"{quoted(cell)} is not a {what}. Write it like {example}.")
        is_unfit = self.style.demanded and self.style.demanded not in found.values
        if is_unfit and (self.style.separator != "," or POINT not in found.values):
            raise _RefusedError(f"{quoted(cell)} does not fit the setting decimal_mark.")
        number = settle(found) if found.ambiguous else next(iter(found.values.values()))
        return number, unit.within(self.unit)

    def _unit(self, text: str) -> Unit | None:
        usage, rest = split_usage(text) if self.column.by_usage else (None, text)
        if not usage or not (unit := unit_in(rest)):
            return unit_in(text)
        return None if unit.time and not unit.per else replace(unit, usage=usage)

    def _settled(
        self, index: int, cells: Cells, marks: dict[bool, str | None], found: Numeral
    ) -> float:
        """Choose the value of an ambiguous number such as `1,234`, or refuse it."""
        text = str(cells[index]).strip()
        if ("," in text) not in marks:
            marks["," in text] = self.style.mark(cells, text)
        if (mark := marks["," in text]) is None:
            readings = " or ".join(f"{value:.15g}" for value in found.values.values())
            ambiguity = f"{quoted(text)} can be {readings}."
            self.style.if_ambiguous(self.locate(index, ambiguity), found, self.style.separator)
            advice = "--set decimal_mark=point or --set decimal_mark=comma"
            raise _RefusedError(f"{ambiguity} Say which, with {advice}.")
        return found.values[mark]

    def _are_shares_already(self, numbers: Floats, cells: Cells) -> bool:
        """Whether a column of percentages holds fractions, as a spreadsheet holds 95% as 0.95."""
        if self.is_unit_stated:
            return False
        bare = not any("%" in str(cell) or str(cell)[-1].isalpha() for cell in cells)
        if not (bare and 0 < numbers.max(initial=0) <= 1):
            return False
        message = "no value is above 1, so 0.5 was taken as 50%. For half a percent, write 0.5%."
        self.findings.warn(self.locate(None, message))
        return True

    def _check_range(self, values: Values, cells: Cells) -> None:
        column, numbers = self.column, values.array
        rules = [(abs(numbers) > LARGEST_NUMBER, f"is too large: the most is {LARGEST_NUMBER:g}.")]
        if not self.signed:
            rules.append((numbers < 0, "is negative. Write 0 or more."))
        if column.kind is Kind.COUNT and not self.signed:
            rules.append((np.floor(numbers) < numbers, "is not a whole number. Round it."))
        if column.kind is Kind.SHARE:
            rules.append((numbers > 1, "is above 1. Write a share as 0.95 or 95%."))
        if column.positive and not self.signed:
            rules.append((numbers == 0, "cannot be used here. Write a number above 0."))
        if column.maximum is not None:
            message = f"is above the most, {column.maximum:,.15g}."
            rules.append((numbers > column.maximum, message))
        for broken, message in rules:
            for index in np.flatnonzero(broken & ~values.refused).tolist():
                self._refuse(values, index, f"{quoted(cells[index])} {message}")
        numbers[values.refused] = np.nan

    def _refuse(self, values: Values, index: int, message: str) -> None:
        values.refused[index] = True
        self.findings.faults.append(self.locate(index, message))


def _with_date_formulas_spelled(cells: Cells) -> Cells:
    """Convert formulas like `2M` or `<1M+2W>`. A small `m` is a month only beside a `10d`."""
    texts = {cell for cell in cells.tolist() if type(cell) is str}
    is_formula = any(map(_LETTER_UNIT.search, texts))
    spelled = {}
    for text in texts:
        code = text.replace(" ", "").upper() if is_formula else text.replace(" ", "")
        if _DATE_FORMULA.fullmatch(code) and len(code) < 20:
            terms = re.findall(r"(\d+)(\w)", code)
            spelled[text] = timedelta(sum(int(n) * _DAYS[letter] for n, letter in terms))
    return cells_of([spelled.get(str(cell), cell) for cell in cells]) if spelled else cells


def _are_plain_texts(cells: Cells) -> bool:
    if not set(map(type, each := cells.tolist())) <= {str}:
        return False
    text = "\n".join(each)
    return '="' not in text and not ("#" in text and _ERROR.search(text))


def _suits_cell(unit: Unit, text: str, kind: Kind) -> bool:
    """Whether a cell's unit suits its kind. A rate must say `per`, so `50 weeks` is not one."""
    if kind is Kind.RATE and unit.time and (not unit.per or "every" in words(text)):
        return False
    return unit.suits(kind)


def _not_a_value(text: str) -> str:
    if text == UNSAVED_FORMULA:
        return "this formula has no saved value. Open the file in a spreadsheet and save it."
    return f"this cell holds the error {text}. Put a value in it."


def _per_state(cell: object) -> dict[str, int | None] | None:
    try:
        cell = cell.strip() if isinstance(cell, str) else cell
        return None if cell == "" else per_state_numbers(cell) or None
    except (ValueError, OverflowError):
        advice = "Write a whole number, never, or one for each state, as in calm=9; overhaul=4."
        raise _RefusedError(f"{quoted(cell)} cannot be read. {advice}") from None
