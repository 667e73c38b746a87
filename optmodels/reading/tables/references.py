"""Check names across rows and tables: keys must be unique, and references must exist."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from optmodels.core.errors import Fault
from optmodels.core.joins import positions
from optmodels.core.problem import Table
from optmodels.core.schema import TableSpec
from optmodels.core.spelling import suggestion
from optmodels.core.text import quoted
from optmodels.reading.findings import Findings
from optmodels.reading.sources.sheets import cells_of

_MOST_SUGGESTIONS = 20


def duplicate_faults(table: Table, spec: TableSpec) -> Iterator[Fault]:
    advice = "Keep one" + ", and add up the stock if each has some" * ("owned" in table.headers)
    columns, keys = [table.texts(name) for name in spec.key], np.zeros(len(table), np.int64)
    for different, which in map(table.distinct, spec.key):
        keys = keys * len(different) + which
    if np.diff(np.sort(keys)).all():
        return
    first_row: dict[tuple[str, ...], int] = {}
    for row, key in enumerate(zip(*columns, strict=True)):
        if None not in key and (first := first_row.setdefault(key, row)) != row:
            names = ", ".join(map(quoted, key))
            message = f"{names} is also in row {table.fault(first, None, '').row}. {advice}."
            yield table.fault(row, spec.key[-1], message)


def respell(table: Table, column: str, names: Sequence[str], findings: Findings) -> list[int]:
    """Correct the cells that differ from one of these names only in case or in leading zeros.

    Returns the rows that hold none of them.
    """
    cells = table.texts(column)
    (different, which), known = table.distinct(column), cells_of(names)
    place = positions(known, different)
    if (is_known := place >= 0).any():  # Each name is then held once, for all tables.
        different[is_known] = known[place[is_known]]
        cells[:] = different[which]
    unknown = set(different[~is_known]) - {None}
    if not (unknown and len(names)):
        return []
    alike: dict[str, list[str]] = {}
    for name in names:
        alike.setdefault(plain_name(name), []).append(name)
    spellings = {
        cell: same[0] for cell in unknown if len(same := alike.get(plain_name(cell), [])) == 1
    }
    rows = [row for row, cell in enumerate(cells) if cell in unknown]
    if first := next((cells[row] for row in rows if cells[row] in spellings), None):
        more = f", and so for {len(spellings) - 1:,} more" * (len(spellings) > 1)
        findings.remark(table.fault(None, column, f"{quoted(first)} is {spellings[first]}{more}."))
    left = [row for row in rows if cells[row] not in spellings]
    cells[rows] = [spellings.get(cells[row], cells[row]) for row in rows]
    del table.memo[column]
    return left


def resolve_references(
    table: Table,
    spec: TableSpec,
    known: Mapping[str, Sequence[str]],
    findings: Findings,
) -> None:
    """Respell references, and report those that do not exist. `known` has each table's names."""
    for column in spec.columns:
        names, hints = known.get(column.refers_to or "", ()), dict[str, str]()
        for row in respell(table, column.name, names, findings) if len(names) else ():
            cell = table.texts(column.name)[row]
            if cell not in hints and len(hints) < _MOST_SUGGESTIONS:
                hints[cell] = suggestion(cell, names)
            message = f"{quoted(cell)} is not in the table {column.refers_to}."
            hint = hints.get(cell, "Add it there.")
            findings.faults.append(table.fault(row, column.name, f"{message} {hint}"))


def plain_name(name: str) -> str:
    """Fold a name's case, or strip its leading zeros if it is a number."""
    return name.lstrip("0") if name.isdecimal() else name.casefold()


def names_in(tables: Mapping[str, Table], specs: Sequence[TableSpec]) -> dict[str, list[str]]:
    """List the names to which other tables may refer, by table."""
    named = {column.refers_to for spec in specs for column in spec.columns}
    return {
        spec.name: list(filter(None, tables[spec.name].distinct(spec.key[0])[0].tolist()))
        for spec in specs
        if len(spec.key) == 1 or spec.name in named
    }
