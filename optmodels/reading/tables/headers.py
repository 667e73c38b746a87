"""Which column a header means, and the unit that it names."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from optmodels.core.schema import Column
from optmodels.core.spelling import words
from optmodels.reading.cells.units import ADVERBS, NO_UNIT, Unit, split_usage, unit_in, unit_of
from optmodels.reading.tables.vocabulary import names_for

_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")
_OFF_CALENDAR = re.compile(
    r"\b(?:work(?:ing)?|business|flight|flying|operating|running) ?(?:days?|hours?|hrs?|h)\b"
)
_SCALE = re.compile(r"(?<!per )(?<!/ )\b\d[\d.,]*|\b(?:k|m|mio|mn|thousands?|millions?)\b")
_LONGEST_HEADER = 100
_WITH_REMARK = 1000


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


class Lexicon:
    """The headers that mean each of some columns."""

    def __init__(self, columns: Sequence[Column]) -> None:
        self._columns: dict[str, tuple[int, Column]] = {}
        named = [(rank, name, c) for c in columns for rank, name in enumerate(names_for(c))]
        for rank, name, column in sorted(named, key=lambda entry: entry[0]):
            self._columns.setdefault(_key(words(name)), (rank, column))
            self._columns.setdefault(_key(sorted(words(name))), (rank, column))

    def meaning(self, header: str) -> Meaning | None:
        """By the whole header, or by what is left without its unit, or without its brackets."""
        if len(header) > _LONGEST_HEADER or not any(map(str.isalpha, header)):
            return None
        if match := self._match(words(header)):
            return meaning_as(match[1], header, understood=True)._replace(rank=match[0])
        usage, rest = split_usage(header)
        if usage and (match := self._match(words(rest))) and match[1].by_usage:
            return meaning_as(match[1], header)._replace(rank=match[0])
        if match := self._match(words(_understood_part(header))):
            return meaning_as(match[1], header)._replace(rank=match[0] + _WITH_REMARK)
        return None

    def _match(self, tokens: Sequence[str]) -> tuple[int, Column] | None:
        for order in dict.fromkeys([tuple(tokens), _unit_last(tokens)]):
            for length in range(len(order), 0, -1):
                stem, unit = order[:length], unit_of(order[length:])
                match = self._columns.get(_key(stem)) or self._columns.get(_key(sorted(stem)))
                if match and unit and unit.suits(match[1].kind):
                    return match
        return None


def meaning_as(column: Column, header: str, understood: bool = False) -> Meaning:
    """The unit and the remark of a header that is known to mean this column."""
    remarks = [] if understood else [r for r in _BRACKETS.findall(header) if unit_in(r) is None]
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
    tokens = _unit_last(words(header if understood else _understood_part(header)))
    units = (unit_of(tokens[first:]) for first in range(len(tokens)))
    unit = next((unit for unit in units if unit and unit.suits(column.kind)), NO_UNIT)
    if words(header) == words(column.name):
        unit = NO_UNIT
    return Meaning(0, column, unit, "; ".join(remarks) or None)


def _understood_part(header: str) -> str:
    return _BRACKETS.sub(lambda found: found[0] if unit_in(found[1]) else " ", header)


def _unit_last(tokens: Sequence[str]) -> tuple[str, ...]:
    """Such as `demand annual` for `annual demand`, and `price £` for `£ price`."""
    return tuple(sorted(tokens, key=lambda token: token in ADVERBS or token in "%€£$"))


def _key(tokens: Sequence[str]) -> str:
    return "".join(token for token in tokens if token != "/")
