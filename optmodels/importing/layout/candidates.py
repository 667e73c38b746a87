"""Choose among several columns whose headers could mean the same column of the model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from optmodels.core.schema import Column, Kind, TableSpec
from optmodels.core.spelling import words
from optmodels.core.text import listed, quoted
from optmodels.importing.interview import Interview, described
from optmodels.importing.layout.headings import Match
from optmodels.importing.layout.sample import Sample
from optmodels.reading.mapping import ELSE, PLUS, Field
from optmodels.reading.sources.sheets import column_letters

_SELLING = {"list", "unit", "price"}
"""Beside a cost, a header of only these words is most often a selling price."""


@dataclass(frozen=True)
class Candidates:
    spec: TableSpec
    matches: Sequence[Match]
    """The surest match comes first."""
    sample: Sample
    interview: Interview

    def fields(self) -> dict[str, Field]:
        """Choose the sheet's column for each of the model's columns that the table has."""
        found = {}
        for column in dict.fromkeys(match.column for match in self.matches):
            own = [match for match in self.matches if match.column is column]
            if chosen := [match for match in own if match.is_chosen]:
                found[column.name] = self._chosen(chosen)
            elif plausible := self._plausible(own):
                found[column.name] = self._settled(column, plausible)
        return found

    def _chosen(self, matches: list[Match]) -> Field:
        first, given = matches[0], self.interview.chosen(self.spec, matches[0].column.name) or ""
        is_alike = first.column.kind.numeric and len({match.unit for match in matches}) == 1
        if len(matches) > 1 and not (is_alike or (ELSE in given and first.column.kind.numeric)):
            message = "only numbers in one unit can be added up."
            self.interview.findings.faults.append(self.sample.sheet.fault(message, None, given))
        return _joined(matches, ELSE if ELSE in given else PLUS)

    def _plausible(self, matches: list[Match]) -> list[Match]:
        """Drop the candidates whose cells show that they are something else."""
        suited = [m for m in matches if self.sample.suits(m.position, m.column.kind)]
        if not suited:
            return [match for match in matches if not match.meaning.is_loose][:1]
        others = [m for m in suited if not self._is_something_else(m, suited)] or suited
        for certain in (
            [m for m in others if m.header == m.column.name and "_" in m.header],
            [m for m in others if m.meaning.rank == 0 and not m.column.kind.numeric],
            [m for m in others if m.column.kind is Kind.TEXT][:1],
            [m for m in others if m.column.name == "movement_type" and not m.meaning.is_loose],
            [m for m in others if m.meaning.is_preferred and m.column.kind is Kind.PERIOD],
            [m for m in others if m.header == m.column.name and self.sample.sheet.tidy],
            [m for m in others if m.meaning.rank == 0 and self.spec.name == "history"],
        ):
            others = certain or others
        if all(match.unit.is_window for match in others):
            longest = max(match.unit.seconds or 0 for match in others)
            others = [match for match in others if match.unit.seconds == longest]
        if len(others) == 1:
            return others
        different = {(m.unit, *self.sample.cells(m.position)): m for m in reversed(others)}
        return [match for match in others if match in different.values()]

    def _settled(self, column: Column, matches: list[Match]) -> Field:
        preferred = [match for match in matches if match.meaning.is_preferred]
        if len(preferred) == 1 and len(matches) == 2:
            # A consumable has no turnaround time, and comes back in its lead time.
            other = next(match for match in matches if match not in preferred)
            matches = [*preferred, other] if self._fills(other, preferred[0]) else preferred
            return _joined(matches, ELSE)
        if len(matches) > 1:
            self._ask_which(column, matches)
        return _joined(matches[:1], PLUS)

    def _ask_which(self, column: Column, matches: list[Match]) -> None:
        sheet, interview = self.sample.sheet, self.interview
        matches = sorted(
            matches,
            key=lambda m: (not m.meaning.is_preferred, _SELLING.issuperset(words(m.header))),
        )
        headers = [match.header for match in matches]
        if len(set(headers)) < len(headers):
            letters = listed([column_letters(match.position) for match in matches])
            message = f"columns {letters} all mean {column.name}. Rename or delete all but one."
            interview.findings.faults.append(sheet.fault(message, column=headers[0]))
            return
        answers = {
            m.header: f"{quoted(m.header)} ({self.sample.shown(m.position)})" for m in matches
        }
        if column.kind is Kind.COUNT and self.spec.name != "history":
            total = {PLUS.join(headers): "the sum of these"}
            answers = total | answers if column.adds_to else answers | total
        elif any(self._fills(match, matches[0]) for match in matches[1:]):
            either = f"{quoted(headers[0])}, or where that is 0 or blank, the next that is not"
            answers = {ELSE.join(headers): either} | answers
        choices = [
            interview.by_column(answer, self.spec, {column.name: header})
            for header, answer in answers.items()
        ]
        interview.ask(sheet.fault(f"which column gives {described(column)}?"), choices)

    def _fills(self, other: Match, first: Match) -> bool:
        """Whether the other has a value in some row in which the first has none."""
        rows = np.arange(self.sample.rows[0], len(self.sample.sheet.cells))
        whole = Sample(self.sample.sheet, rows)
        return first.column.kind.numeric and whole.fills(other.position, first.position)

    def _is_something_else(self, match: Match, candidates: list[Match]) -> bool:
        column, others = match.column, [other for other in candidates if other is not match]
        if not others or (match.meaning.rank == 0 and column.kind in (Kind.NAME, Kind.PERIOD)):
            return False
        if column.kind is Kind.NAME:
            return any(self._is_line_number(match, other) for other in others)
        if column.kind is Kind.PERIOD:
            return not self.sample.has_dates(match.position) or "year" in words(match.header)
        if column.kind is Kind.MONEY:
            counts = [each for each in self.matches if each.column.kind.numeric]
            return any(self._is_product(match, one, count) for one in others for count in counts)
        return column.is_demand and match.unit.is_money

    def _is_line_number(self, match: Match, other: Match) -> bool:
        """Whether `match` only numbers the lines, while `other` holds part numbers."""
        own, codes = self.sample.texts(match.position), self.sample.texts(other.position)
        if not all(text.isascii() and text.isdecimal() and len(text) < 7 for text in own):
            return False
        is_code = [any(map(str.isdigit, code)) and len(code) > 1 + code.isdigit() for code in codes]
        return min(map(int, own)) in (1, 10, 100, 10_000) and 2 * sum(is_code) > len(codes)

    def _is_product(self, total: Match, price: Match, count: Match) -> bool:
        """Whether the column `total` is `price` times `count`, and so no unit price."""
        whole, each, pieces = (self.sample.numbers(m.position) for m in (total, price, count))
        with np.errstate(all="ignore"):
            return bool(np.allclose(whole, each * pieces, 1e-3) and not np.allclose(whole, each))


def _joined(matches: Sequence[Match], joined_by: str) -> Field:
    first, *others = (match.field for match in matches)
    return first._replace(others=tuple(others), joined_by=joined_by)
