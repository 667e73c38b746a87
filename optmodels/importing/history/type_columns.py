"""Finding a ledger's movement types and statuses by their cells, whatever their header."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from evaluators.arrays import Ints
from optmodels.core.spelling import squeezed
from optmodels.importing.history.movement_types import (
    ISSUE,
    OTHER,
    REVERSAL,
    MovementTypes,
    type_name,
)
from optmodels.importing.interview import Interview, examples
from optmodels.importing.layout.sample import MOST_ROWS
from optmodels.reading.mapping import Field, TableMapping
from optmodels.reading.sources.sheets import cells_of, distinct, text_of

VOID = re.compile(r"cancel|void|reject|delet|draft|storn|revers|^(y|yes|x|true)$", re.IGNORECASE)
"""A status that says that a movement never happened."""
_PLACE = "(location|loc|bin|warehouse|store|site)?(id|code)?"
_CODE_PAIRS = ({"i", "r"}, {"i", "o"}, {"s", "h"}, {"+", "-"}, {"261", "101"}, {"201", "101"})
_MOST_TYPES = 30


def is_destination(header: str) -> bool:
    return bool(re.fullmatch(f"(to|destination|dest|target){_PLACE}", squeezed(header)))


def type_names(mapping: TableMapping, position: int) -> tuple[list[str], Ints]:
    """The different types in a column, and which of them each row has."""
    different, codes = mapping.distinct(position)
    names, merged = distinct(cells_of([type_name(text_of(cell)) for cell in different]))
    return names.tolist(), merged[codes]


def with_types_found(mapping: TableMapping, interview: Interview) -> TableMapping:
    """Where moves only name their two locations, the destination serves as their type."""
    types, sample = (
        MovementTypes(interview.settings),
        mapping.at(np.arange(len(mapping.rows))[:MOST_ROWS]),
    )
    has_origin = any(
        re.fullmatch(f"(from|source|origin){_PLACE}", squeezed(h)) for h in mapping.extra
    )

    def is_open(name: str) -> bool:
        is_known = name in mapping.fields or name in mapping.roles
        return not is_known and interview.chosen(mapping.spec, name) is None

    for header, position in sorted(mapping.unused.items(), key=lambda c: not is_destination(c[0])):
        names, field = type_names(sample, position)[0], Field(position, header)
        is_place = has_origin and is_destination(header)
        if not (is_place or 1 < len(names) <= _MOST_TYPES):
            continue
        roles = {types.role(name) for name in names if not name.isdigit()}
        are_types = ISSUE in roles and None not in roles and len(roles) > 1
        if is_open("movement_type") and (are_types or is_place):
            extra = {other: place for other, place in mapping.extra.items() if place != position}
            fields = mapping.fields | {"movement_type": field}
            mapping = replace(mapping, fields=fields, extra=extra)
        elif is_open("status") and any(VOID.search(name) and len(name) > 4 for name in names):
            mapping = replace(mapping, roles=mapping.roles | {"status": field})
        elif is_open("movement_type") and (roles & {OTHER, REVERSAL} or _are_codes(names)):
            message = f"does this ({examples(names)}) say which rows are demand?"
            answers = {"yes, these are movement types": header, "no, all rows count alike": ""}
            choices = [
                interview.by_column(answer, mapping.spec, {"movement_type": its})
                for answer, its in answers.items()
            ]
            interview.ask(mapping.fault(None, header, message), choices)
    return mapping


def _are_codes(names: Sequence[str]) -> bool:
    """Such as I and R, or SAP's numbers for an issue and a receipt."""
    marks = {name.casefold() for name in names}
    return any(pair <= marks for pair in _CODE_PAIRS)
