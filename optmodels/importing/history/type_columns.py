"""Finding a ledger's movement types and statuses by their cells, whatever their header."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from evaluators.arrays import Ints
from optmodels.core.spelling import squeezed, words
from optmodels.core.text import quoted
from optmodels.importing.history.movement_types import (
    ISSUE,
    OTHER,
    REVERSAL,
    MovementTypes,
    type_name,
)
from optmodels.importing.interview import Interview, examples
from optmodels.importing.layout.sample import MOST_ROWS, Sample
from optmodels.reading.mapping import Field, TableMapping
from optmodels.reading.sources.sheets import cells_of, distinct, text_of

VOID = re.compile(r"cancel|ann?ul|void|reject|delet|draft|storn|revers|^can$", re.IGNORECASE)
"""A status that says that a movement never happened."""
_PLACE = "(location|loc|bin|warehouse|store|site|id|code|lager)*"
_CODE_PAIRS = ({"i", "r"}, {"i", "o"}, {"s", "h"}, {"+", "-"}, {"261", "101"}, {"201", "101"})
_SOMETHING_ELSE = re.compile(
    r"plant|store|loc|\bbin|wareh|site|\bby\b|user|name|order|desc|price|cost|value|amount|quantity"
    r"|custom|vendor|stock|balance|hand|time|year|month|week|\bno\b|item|line|asset|equip|remark|note"
)
_MOST_TYPES, _MOST_CODES = 30, 12


def is_destination(header: str) -> bool:
    return bool(re.fullmatch(f"(to|destination|dest|target|nach){_PLACE}", squeezed(header)))


def type_names(mapping: TableMapping, position: int) -> tuple[list[str], Ints]:
    """Return the distinct types in a column, and each row's index among them."""
    different, codes = mapping.distinct(position)
    names, merged = distinct(cells_of([type_name(text_of(cell)) for cell in different]))
    return names.tolist(), merged[codes]


def with_types_found(mapping: TableMapping, interview: Interview) -> TableMapping:
    """Find the columns of movement types and of statuses among the unused ones.

    Where movements only name their two locations, the destination serves as their type.
    """
    types = MovementTypes(interview.settings)
    sample = mapping.at(np.arange(min(len(mapping.rows), MOST_ROWS)))
    has_origin = any(
        re.fullmatch(f"(from|source|origin|von){_PLACE}", squeezed(h)) for h in mapping.extra
    )

    likely: list[Field] = []
    possible: list[Field] = []

    def is_open(name: str) -> bool:
        is_known = name in mapping.fields or name in mapping.roles
        return not is_known and interview.chosen(mapping.spec, name) is None

    for header, position in sorted(mapping.unused.items(), key=lambda c: not is_destination(c[0])):
        names, field = type_names(sample, position)[0], Field(position, header)
        is_place = has_origin and is_destination(header)
        if not (is_place or 1 < len(names) <= _MOST_TYPES):
            continue
        effects = {types.effect(name) for name in names if not name.isdigit()}
        are_types = ISSUE in effects and None not in effects and len(effects) > 1
        if is_open("movement_type") and (are_types or is_place):
            extra = {other: place for other, place in mapping.extra.items() if place != position}
            fields = mapping.fields | {"movement_type": field}
            mapping = replace(mapping, fields=fields, extra=extra)
        elif is_open("status") and any(VOID.search(name) and len(name) > 4 for name in names):
            mapping = replace(mapping, roles=mapping.roles | {"status": field})
        elif effects & {OTHER, REVERSAL} or _are_codes(names):
            likely.append(field)
        elif len(names) <= _MOST_CODES and _may_be_type(sample, header, position):
            possible.append(field)
    if is_open("movement_type") and (likely or possible):
        choices = [
            interview.by_column(
                f"{quoted(header)} ({examples(type_names(sample, position)[0])})",
                mapping.spec,
                {"movement_type": header},
            )
            for position, header, *_ in (*likely, *possible)
        ]
        none = interview.by_column(
            "none: all rows count alike", mapping.spec, {"movement_type": ""}
        )
        message = "which column says whether a row is an issue, a receipt or a transfer?"
        interview.ask(
            mapping.sheet.fault(message), [*choices, none] if likely else [none, *choices]
        )
    return mapping


def _may_be_type(sample: TableMapping, header: str, position: int) -> bool:
    """Whether a column varies among the rows of one part, and its header names nothing else."""
    key = sample.fields.get(sample.spec.key[0])
    if not key or sample.periods or _SOMETHING_ELSE.search(" ".join(words(header))):
        return False
    part, code = (sample.distinct(place)[1] for place in (key.position, position))
    varies = len(np.unique(part * (code.max() + 1) + code)) > part.max() + 1
    return varies and not Sample.of(sample).has_dates(position)


def _are_codes(names: Sequence[str]) -> bool:
    """Whether the names include a usual pair of codes for issue and receipt, such as I and R."""
    marks = {name.casefold() for name in names}
    return any(pair <= marks for pair in _CODE_PAIRS)
