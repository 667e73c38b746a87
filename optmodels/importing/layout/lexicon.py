"""Which column a header means, and the unit that it names."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

from optmodels.core.schema import Column, Kind
from optmodels.core.spelling import words
from optmodels.importing.layout.vocabulary import is_preferred, likely_headers
from optmodels.reading.cells.units import ADVERBS, NO_UNIT, Unit, split_usage, unit_in, unit_of

_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")
_OFF_CALENDAR = re.compile(
    r"\b(?:work(?:ing)?|business|flight|flying|operating|running) ?(?:days?|hours?|hrs?|h)\b"
)
_SCALE = re.compile(r"(?<!per )(?<!/ )\b\d[\d.,]*|\b(?:k|m|mio|mn|thousands?|millions?)\b")
_LONGEST_HEADER = 100
_MOST_WORDS = 20
_WITH_REMARK = 1000
_LOOSE = 2000
_NO_UNITS = {"minimum": "min", "required": "required"}
"""Outside brackets, these words are not units but change the meaning: `Stock required`."""


class Meaning(NamedTuple):
    rank: int
    """0 for the column's own name, and higher the less sure the match is."""
    column: Column
    unit: Unit
    remark: str | None
    """What else the header says, which was not understood."""
    off_calendar: bool = False
    """The remark is a unit such as working days, which is no fixed length of time."""
    is_scaled: bool = False
    """The remark is a factor before a unit of usage, as in `1000 km`."""
    is_preferred: bool = False

    @property
    def is_loose(self) -> bool:
        """Whether the header may as well be that of a column of the user's own."""
        return self.rank >= _LOOSE


class Lexicon:
    """The headers that mean each of some columns."""

    def __init__(self, columns: Sequence[Column], table: str = "") -> None:
        self._columns: dict[str, Meaning] = {}
        named = [(rank, name, c) for c in columns for rank, name in enumerate((c.name, *c.aliases))]
        named += [
            (_LOOSE + rank, name, c)
            for c in columns
            for rank, name in enumerate(likely_headers(table, c))
        ]
        for rank, name, column in sorted(named, key=lambda entry: entry[0]):
            meaning = Meaning(rank, column, NO_UNIT, None, is_preferred=is_preferred(name))
            self._columns.setdefault(_key(words(name)), meaning)
            self._columns.setdefault(_key(sorted(words(name))), meaning)
        for rank, name, column in named:
            joined = re.sub("[ _]", "", name)  # In one word, `number` is not known to be `no`.
            self._columns.setdefault(joined, Meaning(rank % _LOOSE + _LOOSE, column, NO_UNIT, None))
        self._words = {*self._columns, *(word for _, name, _ in named for word in words(name))}

    def meaning(self, header: str) -> Meaning | None:
        """Match the whole header, or what is left of it without its unit or its brackets."""
        if len(header) > _LONGEST_HEADER or not any(map(str.isalpha, header)):
            return None
        outside = _BRACKETS.sub(" ", header)
        if words(outside) == ("quantity",) and outside != header:
            inside = self.meaning(" ".join(_BRACKETS.findall(header)))  # As in `Qty (On hand)`.
            if inside and inside.column.kind is Kind.COUNT:
                return inside
        barred = {token for word, token in _NO_UNITS.items() if word in outside.casefold()}
        if match := self._match(words(header), barred):
            bare = self._match(words(outside), barred) if match.is_loose else None
            if bare and bare.column is match.column and not bare.is_loose:
                match = match._replace(rank=bare.rank + _WITH_REMARK)
            found = meaning_as(match.column, header, understood=True)
            if not (found.off_calendar or found.unit.usage):
                return match
            return found._replace(rank=match.rank, is_preferred=match.is_preferred)
        usage, rest = split_usage(header)
        match = self._match(words(rest), barred) if usage else None
        if not (match and match.column.by_usage):
            parts = (_understood_part(header, in_header) for in_header in (True, False))
            match = next(filter(None, (self._match(words(part), barred) for part in parts)), None)
            if not match or (match.column.kind is Kind.COUNT and _is_value(header)):
                return None
            match = match._replace(rank=match.rank + _WITH_REMARK)
        found = meaning_as(match.column, header)
        return found._replace(rank=match.rank, is_preferred=match.is_preferred)

    def _match(self, tokens: Sequence[str], barred: Collection[str]) -> Meaning | None:
        """Match a column's name followed by a unit, or loosely amid other known phrases."""
        orders = dict.fromkeys([tuple(tokens), _unit_last(tokens)])
        ends = range(len(tokens), 0, -1)
        plain = ((False, order, 0, end) for order in orders for end in ends)
        loose = (
            (True, order, first, end)
            for order in orders
            for end in ends
            if order[end - 1] in self._words
            for first in range(end)
        )
        for is_loose, order, first, end in chain(plain, loose):
            stem, rest = order[first:end], order[:first] + order[end:]
            match = self._columns.get(_key(stem)) or self._columns.get(_key(sorted(stem)))
            if not match or stem[-1] == "in" or any(token in barred for token in rest):
                continue
            unit = unit_of(rest, is_loose)
            if unit and unit.time and stem[-1] == "/" and match.column.kind is not Kind.DURATION:
                continue
            if unit and is_loose and unit.is_mean and match.column.kind is Kind.COUNT:
                continue
            if unit and _suits(unit, match.column, tokens) and (unit != NO_UNIT or not first):
                is_loose = (is_loose or bool(unit.pieces)) and not match.is_loose
                return match._replace(rank=match.rank + _LOOSE * is_loose, unit=unit)
        return None


def meaning_as(column: Column, header: str, understood: bool = False) -> Meaning:
    """The unit and the remark of a header that is known to mean this column."""
    remarks = (
        [] if understood else [r for r in _BRACKETS.findall(header) if not _fits(r, column, header)]
    )
    usage, rest = split_usage(header)
    if usage and column.by_usage:
        unit = meaning_as(column, rest, understood=True).unit
        remarks = [remark for remark in remarks if not split_usage(remark)[0]]
        unit = replace(unit if unit.per else NO_UNIT, usage=usage)
        if scale := _SCALE.search(rest):
            return Meaning(0, column, unit, scale[0], is_scaled=True)
        return Meaning(0, column, unit, "; ".join(remarks) or None)
    if column.kind.timed and (found := _OFF_CALENDAR.search(" ".join(words(header)))):
        return Meaning(0, column, NO_UNIT, found[0], off_calendar=True)
    if words(header) == words(column.name):
        return Meaning(0, column, NO_UNIT, None)
    known = _BRACKETS.sub(lambda found: " " if found[1] in remarks else found[0], header)
    unit, left = _unit_among(_unit_last(words(known)), column)
    if not understood and column.kind is Kind.COUNT:
        own = {word for alias in column.aliases for word in words(alias)}
        money = [w for w in left if w == "amount" or (unit_in(w, True) or NO_UNIT).is_money]
        remarks += [word for word in money if word not in own]
    if not understood and column.kind.timed and unit.time:
        remarks += [token for token in left if token[-1].isdigit()]
        if column.is_demand and any(token[-1].isdigit() or token == "last" for token in left):
            unit = NO_UNIT  # The time that it names need not be the one that it counts over.
    return Meaning(0, column, unit, "; ".join(remarks) or None)


def _unit_among(tokens: tuple[str, ...], column: Column) -> tuple[Unit, tuple[str, ...]]:
    """Split off the longest run of words that is a unit. Only rates and money may stand first."""
    count = min(len(tokens), _MOST_WORDS)
    for length in range(count, 0, -1):
        for first in range(len(tokens) - length, len(tokens) - count - 1, -1):
            unit = unit_of(tokens[first : first + length], True)
            is_last = first + length == len(tokens)
            can_stand = unit and unit != NO_UNIT and (unit.per or unit.is_money or is_last)
            if unit and can_stand and _suits(unit, column, tokens):
                return unit, tokens[:first] + tokens[first + length :]
    return NO_UNIT, tokens


def _suits(unit: Unit, column: Column, header: Collection[str]) -> bool:
    """Whether a unit suits a column. Only demand can be a total over the past, and a mean or a rate
    of last year may be per month."""
    if (unit.is_window or unit.is_value or unit.is_total) and not column.is_demand:
        return False
    return unit.suits(column.kind) and not (unit.is_window and {"mean", "rate"} & set(header))


def _fits(bracket: str, column: Column, header: str) -> bool:
    """Whether the text in brackets is a unit that suits the column, or any cell."""
    unit = unit_in(bracket, True)
    return bool(unit and (_suits(unit, column, words(header)) or _is_common(bracket)))


def _is_common(text: str) -> bool:
    unit = unit_in(text)
    return bool(unit and not unit.pieces)


def _is_value(header: str) -> bool:
    units = (unit_in(bracket, True) for bracket in _BRACKETS.findall(header))
    return any(unit and unit.is_money for unit in units)


def _understood_part(header: str, in_header: bool) -> str:
    def kept(found: re.Match[str]) -> str:
        return found[0] if (unit_in(found[1], True) if in_header else _is_common(found[1])) else " "

    return _BRACKETS.sub(kept, header)


def _unit_last(tokens: Sequence[str]) -> tuple[str, ...]:
    """Move units to the end: `annual demand` gives `demand annual`, and `£ price` `price £`."""
    return tuple(sorted(tokens, key=lambda token: token in ADVERBS or token in "%€£$"))


def _key(tokens: Sequence[str]) -> str:
    return "".join(token for token in tokens if token != "/")
