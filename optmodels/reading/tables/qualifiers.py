"""Columns that say how to read another: a currency, a price unit, a unit of time, a year."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from optmodels.core.schema import Kind
from optmodels.core.spelling import squeezed, words
from optmodels.reading.cells.units import NO_UNIT, Unit, split_usage, unit_in
from optmodels.reading.tables.headings import Field, Heading
from optmodels.reading.tables.rivals import Sample
from optmodels.reading.tables.vocabulary import names_for

CURRENCY, PRICE_UNIT, TIME_UNIT = "currency", "price unit", "unit of time"
YEAR, LOCATION, MEASURE = "year", "location", "unit of measure"

_HEADERS = {
    CURRENCY: "(price|cost|local)?(currency|curr|cur|crcy|ccy|waers|währung)(code|key|id)?",
    PRICE_UNIT: "per(unit|quantity)?|pe|peinh|prun|preiseinheit|(price|pricing|cost)"
    "(per|units?|quantity|base|basis|divisor|factor|uom|unitquantity|basequantity|perquantity)",
    YEAR: "(fiscal|calendar|posting)?(year|yr|jahr)|fy|gjahr|mjahr",
    LOCATION: "(storage|stor|stock|bin)?(location|loc|bin)(id|code|no)?|sloc|lgort|lagerort|plant"
    "|plnt|werks|(warehouse|whse|store|storeroom|site|batch|lot)(id|code|no)?|subinventory",
    MEASURE: "(base)?(unit|uom|unitofmeasure)|um|bun|eun|unitofentry|meins|erfme",
}
_OF_UNIT = re.compile("(.*?)(?:time)?(?:units?|uom|unitofmeasure|period|basis|per)")


class Qualifier(NamedTuple):
    kind: str
    position: int
    header: str
    column: str | None = None
    """The one that it qualifies."""


def find_qualifiers(heading: Heading, sample: Sample) -> list[Qualifier]:
    meant = {match.position for match in heading.matches if match.is_meant}
    return [
        qualifier
        for position, header in enumerate(heading.headers)
        if position not in meant and position not in heading.run.texts
        for qualifier in list(_qualifiers(heading, position, header, sample))[:1]
    ]


def row_unit(text: str, kind: str) -> Unit | None:
    """What a cell of a currency's or a time unit's column says."""
    if kind == CURRENCY:
        unit = unit_in(text)
        is_code = text.isalpha() and text.isupper() and len(text) == 3 and unit is None
        return Unit(currency=text) if is_code else unit if unit and unit.currency else None
    usage, rest = split_usage(text)
    unit = Unit(usage=usage) if usage and not rest.strip() else unit_in(text)
    return Unit("month") if text == "M" else unit if unit and (unit.time or unit.usage) else None


def _qualifiers(
    heading: Heading, position: int, header: str, sample: Sample
) -> Iterator[Qualifier]:
    name = squeezed(re.split(r"[(\[]", header)[0])
    kinds = [kind for kind, pattern in _HEADERS.items() if re.fullmatch(pattern, name)]
    of_unit = _OF_UNIT.fullmatch(name)
    if not (kinds or of_unit) or not (texts := sample.texts(position)):
        return
    others = [match for match in heading.matches if match.position != position]
    is_free = len(others) == len(heading.matches)
    price = next(
        (m.meaning.column.name for m in others if m.meaning.column.kind is Kind.MONEY), None
    )
    if of_unit and 2 * sum(bool(row_unit(text, TIME_UNIT)) for text in texts) >= len(texts):
        timed = [match for match in others if match.meaning.column.kind.timed]
        named = [match for match in timed if of_unit[1] in _stems(match)]
        beside = [match for match in timed if match.position == position - 1 and not of_unit[1]]
        for match in named or beside:
            yield Qualifier(TIME_UNIT, position, header, match.meaning.column.name)
    are_currencies = [bool(row_unit(text, CURRENCY)) for text in texts]
    are_known = PRICE_UNIT in kinds and all((unit_in(t) or NO_UNIT).currency for t in texts)
    if price and (are_known or (CURRENCY in kinds and any(are_currencies))):
        yield Qualifier(CURRENCY, position, header, price)
    if PRICE_UNIT in kinds and "/" not in words(header) and _are_divisors(sample, position, price):
        yield Qualifier(PRICE_UNIT, position, header, price)
    is_history = "period" in heading.spec.key
    has_periods = heading.run.lacks_year or any(m.meaning.column.name == "period" for m in others)
    if YEAR in kinds and is_history and has_periods:
        yield Qualifier(YEAR, position, header)
    if MEASURE in kinds and is_history and not sample.numbers(position).sum() >= 0:
        yield Qualifier(MEASURE, position, header)
    if LOCATION in kinds and is_free and not is_history:
        yield Qualifier(LOCATION, position, header)


def _stems(match: Field) -> set[str]:
    """What may stand before `unit` in the header of its unit's column."""
    names = map(squeezed, [match.header, *names_for(match.meaning.column)])
    return {stem for name in names for stem in (name, name.removesuffix("time"))}


def _are_divisors(sample: Sample, position: int, price: str | None) -> bool:
    """Without another price beside it, `Price unit` may be the price itself."""
    numbers = [number for number in sample.numbers(position) if 0 < number < math.inf]
    tens = [math.log10(number).is_integer() and number >= 1 for number in numbers]
    is_plain = all(number.is_integer() for number in numbers) and 1 in numbers
    return bool(numbers) and (all(tens) or bool(price and is_plain))
