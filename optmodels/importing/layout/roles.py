"""The columns that say how to read others: a currency, a price unit, a location, and so on."""

import math
import re
from collections.abc import Iterator

from optmodels.core.schema import Kind, TableSpec
from optmodels.core.spelling import squeezed, words
from optmodels.importing.layout.headings import Heading, Match, chosen_positions
from optmodels.importing.layout.sample import Sample
from optmodels.reading.cells.units import NO_UNIT, unit_in
from optmodels.reading.mapping import Field
from optmodels.reading.tables.qualifiers import currency_in, time_unit_in

PLANTS = (
    "(plant|plnt|werks?|warehouse|whse|store|storeroom|site|depot|base|station|org|organi[sz]ation)"
    "(id|code|no)?"
)
PIECES = {"ea", "each", "pc", "pcs", "pce", "piece", "pieces", "st", "stk", "no", "nos", "unit"}
_BINS = (
    "(storage|stor|stock|bin)?(location|loc|bin)(id|code|no|num)?|sloc|lgort|lagerort|subinventory"
    "|(batch|lot|serial)(id|code|no)?|charge|shelf"
)
_LIST_ROLES = {
    "currency": ".*(currency|crcy|ccy|waers|währung|curr?)(code|key|id)?",
    "price_unit": "per(unit|quantity)?|pe|peinh|prun|preiseinheit|(price|pricing|cost)"
    "(per|units?|quantity|base|basis|divisor|factor|uom|unitquantity|basequantity|perquantity)",
    "location": f"{PLANTS}|{_BINS}",
}
_HISTORY_ROLES = {
    "year": "(fiscal|calendar|posting)?(year|yr|jahr)|fy|gjahr|mjahr",
    "unit_of_measure": "(base|entry|issue)?(unit|uom|unitofmeasure)(code)?|um|bun|eun|unitofentry"
    "|meins|erfme",
    "status": ".*(status|state|cancell?ed|reversed|deleted|void(ed)?|storno|storniert).{0,9}"
    "|posted",
    "received": "(in|received|receipt)quantity|quantity(in|received)|in|received|receipts?",
    "fleet": "fleet(name|id|code)?|whereused|(aircraft|vehicle|train)type",
}
"""For each role, the headers that may have it, without spaces. Their cells must suit it too."""
_OF_UNIT = re.compile("(.*?)(?:time)?(?:units?|uom|unitofmeasure|period|basis|per)")


def role_names(spec: TableSpec) -> list[str]:
    """List the roles that `--column` can give to a column of this table."""
    if spec.name == "history":
        return list(_HISTORY_ROLES)
    return [*_LIST_ROLES, *(f"{c.name}_unit" for c in spec.columns if c.kind.timed)]


def find_roles(heading: Heading, sample: Sample) -> dict[str, Field]:
    """Find the column for each role. Only `location` may have several."""
    found: dict[str, list[int]] = {}
    meant = {match.position for match in heading.matches if match.is_meant}
    for position in range(len(heading.headers)):
        is_free = position not in meant and position not in heading.run.texts
        if is_free and (name := next(_roles_at(heading, position, sample), None)):
            found.setdefault(name, []).append(position)
    for name in role_names(heading.spec):
        if (header := heading.choice(name)) is not None:
            found[name] = chosen_positions(header, heading.headers)
    roles = {}
    for name, positions in found.items():
        if positions:
            first, *others = (Field(position, heading.headers[position]) for position in positions)
            roles[name] = first._replace(others=tuple(others if name == "location" else ()))
    return roles


def _roles_at(heading: Heading, position: int, sample: Sample) -> Iterator[str]:
    header, is_history = heading.headers[position], heading.spec.name == "history"
    name = squeezed(re.split(r"[(\[]", header)[0])
    patterns = _HISTORY_ROLES if is_history else _LIST_ROLES
    roles = [role for role, pattern in patterns.items() if re.fullmatch(pattern, name)]
    if not (texts := sample.texts(position)):
        return
    others = [match for match in heading.matches if match.position != position]
    is_free = len(others) == len(heading.matches)
    has_price = any(match.column.kind is Kind.MONEY for match in others)
    of_unit = _OF_UNIT.fullmatch(name)
    if of_unit and 2 * sum(bool(time_unit_in(text)) for text in texts) >= len(texts):
        timed = [match for match in others if match.column.kind.timed]
        named = [match for match in timed if of_unit[1] in _stems(match)]
        beside = [match for match in timed if match.position == position - 1 and not of_unit[1]]
        yield from (f"{match.column.name}_unit" for match in named or beside)
    are_known = is_free and all(map(currency_in, texts))
    are_known = are_known and any((unit_in(text) or NO_UNIT).currency for text in texts)
    if has_price and (are_known or ("currency" in roles and any(map(currency_in, texts)))):
        yield "currency"
    is_per_pieces = "price_unit" in roles and "/" not in words(header)
    if is_per_pieces and _are_divisors(sample, position, has_price):
        yield "price_unit"
    has_periods = heading.run.lacks_year or any(match.column.name == "period" for match in others)
    is_numeric = sample.suits(position, Kind.NUMBER)
    suits = {
        "year": has_periods,
        "unit_of_measure": not is_numeric,
        "received": is_numeric and is_free,
        "status": is_free and not sample.has_dates(position),
        "location": is_free,
        "fleet": is_free,
    }
    yield from (role for role in roles if suits.get(role))
    if is_history and is_free and PIECES & set(map(squeezed, texts)) - {"no", "st"}:
        yield "unit_of_measure"


def _stems(match: Match) -> set[str]:
    """List what may stand before `unit` in the header of the column with this one's units."""
    names = map(squeezed, [match.header, match.column.name, *match.column.aliases])
    return {stem for name in names for stem in (name, name.removesuffix("time"))}


def _are_divisors(sample: Sample, position: int, has_price: bool) -> bool:
    """Whether the cells look like price units. Without a price beside it, it may be the price."""
    numbers = [number for number in set(sample.numbers(position).tolist()) if 0 < number < math.inf]
    are_tens = all(math.log10(number).is_integer() and number >= 1 for number in numbers)
    is_plain = 1 in numbers and all(map(float.is_integer, numbers))
    return bool(numbers) and (are_tens or (has_price and is_plain))
