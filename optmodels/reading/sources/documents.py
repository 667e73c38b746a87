"""What JSON and TOML hold, and the same shapes built in Python, as sheets."""

from collections.abc import Iterable, Mapping
from itertools import chain
from typing import Any

import numpy as np

from optmodels.core.errors import Fault, InputError
from optmodels.core.formats import FORMAT, check_format
from optmodels.core.rows import Rows
from optmodels.core.spelling import squeezed
from optmodels.core.text import quoted
from optmodels.reading.sources.sheets import Book, Sheet, cells_of
from optmodels.reading.sources.sizes import check_shape


def read_document(document: Any, file: str | None) -> Book:
    """Read settings and named tables; or else rows, columns or a DataFrame as a single table."""
    if not isinstance(document, Mapping) or _is_columns(document):
        return Book([table_sheet("", document, file)], "table", file)
    entries = {squeezed(str(key)): value for key, value in document.items()}
    check_format(entries.get("format", FORMAT), Fault("", file))
    settings = entries.get("settings") or {} if not _is_frame(entries.get("settings")) else None
    tables = {
        str(key): value
        for key, value in document.items()
        if squeezed(str(key)) != "format"
        and not (squeezed(str(key)) == "settings" and isinstance(settings, Mapping))
    }
    faults: list[Fault] = []
    sheets = []
    for name, table in tables.items():
        try:
            sheets.append(table_sheet(name, table, file))
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(faults)
    pairs = list(settings.items()) if isinstance(settings, Mapping) else []
    return Book(sheets, "document", file, settings=pairs)


def table_sheet(name: str, table: Any, file: str | None) -> Sheet:
    place = f"table {name}" if name else None
    columns = _columns(table, Fault("", file, place))
    lengths = {len(values) for _, values in columns}
    if len(lengths) > 1:
        raise InputError([Fault("its columns differ in length.", file, place)])
    height = max(lengths, default=0)
    check_shape(height, len(columns), file, place)
    cells = np.empty((height + 1, len(columns)), object)
    for index, (header, values) in enumerate(columns):
        cells[:, index] = cells_of([header, *("" if value is None else value for value in values)])
    return Sheet(name, cells, file, place, tidy=True)


def _columns(table: Any, where: Fault) -> list[tuple[Any, list[Any]]]:
    if _is_frame(table):
        frame = table.reset_index() if any(table.index.names) else table
        return [(header, _listed(series)) for header, series in frame.items()]
    if isinstance(table, Mapping) and all(map(_is_list, table.values())):
        return [(header, _listed(values)) for header, values in table.items()]
    if not _is_list(table) and table is not None:
        message = 'this is not a list of rows. A single value belongs under "settings".'
        raise InputError([Fault(message, where.file, where.table)])
    rows = [] if table is None else list(table)
    for number, row in enumerate(rows, 1):
        if type(row) is not dict and not isinstance(row, Mapping):
            message = f'{quoted(row)} is not a row. Write it as {{"column": value, ...}}.'
            raise InputError([Fault(message, where.file, where.table, number)])
    headers = dict.fromkeys(chain.from_iterable(rows))
    check_shape(len(rows), len(headers), where.file, where.table)
    return [(header, [row.get(header) for row in rows]) for header in headers]


def _listed(values: Any) -> list[Any]:
    """Convert a column to Python's own types. A DataFrame's NaN is a blank."""
    if hasattr(values, "isna"):
        pairs = zip(values.tolist(), values.isna().tolist(), strict=True)
        return [None if missing else value for value, missing in pairs]
    return list(values.tolist() if isinstance(values, np.ndarray) else values)


def _is_frame(value: Any) -> bool:
    return hasattr(value, "reset_index") and hasattr(value, "columns")


def _is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def _is_columns(mapping: Mapping[Any, Any]) -> bool:
    """Whether every entry is a list of cells, so that this is one table and no document."""
    return bool(mapping) and all(
        _is_list(values)
        and hasattr(values, "__len__")
        and not (_is_frame(values) or isinstance(values, Rows))
        and not isinstance(next(iter(values), {}), Mapping | list | tuple)
        for values in mapping.values()
    )
