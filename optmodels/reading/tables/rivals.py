"""Which of several columns is the one that is meant, by their headers and their cells."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from evaluators.arrays import Floats, Ints
from optmodels.core.schema import Kind
from optmodels.core.text import quoted
from optmodels.reading.cells.numbers import numeral
from optmodels.reading.cells.periods import NUMBERS, any_period, month_named
from optmodels.reading.findings import Findings
from optmodels.reading.sources.sheets import Sheet, column_letters, text_of
from optmodels.reading.tables.headings import Field, Heading

_SAMPLED = 200
_MOST_ROWS_SEARCHED = 20_000


@dataclass(frozen=True)
class Sample:
    """The first rows of a table."""

    sheet: Sheet
    rows: Ints

    @classmethod
    def under(cls, heading: Heading) -> "Sample":
        first = heading.last_row + 1
        end = min(len(heading.sheet.cells), first + _MOST_ROWS_SEARCHED)
        return cls(heading.sheet, np.arange(first, end))

    def texts(self, position: int) -> list[str]:
        """The first cells that are not blank."""
        cells = self.sheet.cells[self.rows[:_MOST_ROWS_SEARCHED], position]
        return list(islice(filter(None, map(text_of, cells)), _SAMPLED))

    def numbers(self, position: int) -> Floats:
        """Roughly, and NaN where a cell is none."""
        found = (
            numeral(text_of(cell)) for cell in self.sheet.cells[self.rows[:_SAMPLED], position]
        )
        return np.array([next(iter(one.values.values())) if one else np.nan for one in found])

    def suits(self, field: Field) -> bool:
        """Whether most of its cells are of the column's kind."""
        kind, texts = field.meaning.column.kind, self.texts(field.position)
        if kind is Kind.PERIOD:
            return 2 * sum(bool(any_period(t) or month_named(t)) for t in texts) > len(texts)
        return 2 * sum(not kind.numeric or bool(numeral(text)) for text in texts) > len(texts)


def chosen_fields(matches: Sequence[Field], sample: Sample, findings: Findings) -> dict[str, Field]:
    """One for each column. A loose match counts only if its cells suit."""
    rivals: dict[str, list[Field]] = {}
    for match in matches:
        if not match.meaning.is_loose or sample.suits(match):
            rivals.setdefault(match.meaning.column.name, []).append(match)
    fields = {}
    for name, own in rivals.items():
        weights = [_weight(field, rivals, sample) if len(own) > 1 else () for field in own]
        best = weights.index(min(weights))
        fields[name] = first = own[best]
        for other, weight in zip(own, weights, strict=True):
            if other is not first:
                _report(name, first, other, weight == weights[best], sample.sheet, findings)
    return fields


def _weight(field: Field, rivals: Mapping[str, list[Field]], sample: Sample) -> tuple[float, ...]:
    """The least wins."""
    meaning = field.meaning
    filled = [len(sample.texts(other.position)) for other in rivals[meaning.column.name]]
    is_whole = len(sample.texts(field.position)) == max(filled)
    return (
        meaning.rank >= 0,
        not sample.suits(field),
        not field.is_meant,
        _is_something_else(field, rivals, sample),
        not (meaning.is_preferred and is_whole),
        meaning.is_loose,
        -(field.unit.seconds or 0) * field.unit.is_window,
        meaning.rank,
    )


def _is_something_else(field: Field, rivals: Mapping[str, list[Field]], sample: Sample) -> bool:
    column = field.meaning.column
    others = [other for other in rivals[column.name] if other is not field]
    if column.kind is Kind.NAME and field.meaning.rank > 0:
        return any(_is_line_number(field, other, sample) for other in others)
    if column.kind is Kind.PERIOD and field.meaning.rank > 0:
        periods = map(any_period, sample.texts(field.position))
        return all(period is None or period.scale == NUMBERS for period in periods)
    if column.kind is Kind.MONEY:
        counts = [f for own in rivals.values() for f in own if f.meaning.column.kind.numeric]
        return any(_is_product(field, other, count, sample) for other in others for count in counts)
    return column.is_demand and field.unit.is_money


def _is_line_number(field: Field, other: Field, sample: Sample) -> bool:
    """It counts the lines of the list or of each document, and the other holds codes."""
    own, codes = sample.texts(field.position), sample.texts(other.position)
    if not all(text.isascii() and text.isdecimal() and len(text) < 7 for text in own):
        return False
    numbers = np.array(own, np.int64)
    counts = len(numbers) and numbers.min() in (1, 10, 100, 10_000)
    are_codes = 2 * sum(
        any(map(str.isdigit, code)) and len(code) > 1 + code.isdigit() for code in codes
    ) > len(codes)
    return bool(
        counts and are_codes and (len(set(codes)) >= len(set(own)) or len(set(own)) < len(own))
    )


def _is_product(total: Field, price: Field, count: Field, sample: Sample) -> bool:
    """It is what all pieces cost together."""
    whole, each, pieces = (sample.numbers(field.position) for field in (total, price, count))
    with np.errstate(all="ignore"):
        return bool(np.allclose(whole, each * pieces, 1e-3) and not np.allclose(whole, each))


def _report(
    name: str, first: Field, other: Field, is_tie: bool, sheet: Sheet, findings: Findings
) -> None:
    advice = f"use --column '{name}={other.header}'."
    if is_tie and not first.meaning.is_loose:
        letters = f"{column_letters(first.position)} and {column_letters(other.position)}"
        way = "Rename or delete one" + ("." if first.header == other.header else f", or {advice}")
        message = f"columns {letters} both mean {name}. {way}"
        findings.faults.append(sheet.fault(message, column=other.header))
    elif first.meaning.rank >= 0:
        message = (
            f"{quoted(first.header)} was taken for {name}, and {quoted(other.header)} was not."
        )
        findings.warn(sheet.fault(f"{message} To change that, {advice}"))
