"""Opening a file or folder, by what is in it rather than by its suffix."""

import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from evaluators.blocks import Spread
from optmodels.core.errors import Fault, InputError
from optmodels.core.formats import parse_json, parse_toml
from optmodels.core.spelling import nearest
from optmodels.core.text import quoted
from optmodels.reading.findings import Findings
from optmodels.reading.sources.delimited import read_delimited
from optmodels.reading.sources.documents import read_document
from optmodels.reading.sources.encodings import decoded
from optmodels.reading.sources.markup import declared_encoding, is_markup, read_markup
from optmodels.reading.sources.sheets import Book, Sheet
from optmodels.reading.sources.sizes import check_bytes
from optmodels.reading.sources.workbook import is_workbook, read_workbook

_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".ods")
_TABLE_SUFFIXES = (".csv", ".tsv")


def open_book(
    source: Any,
    encoding: str | None,
    findings: Findings,
    from_document: Callable[[Any, str | None], Book] = read_document,
    spread: Spread = map,
) -> Book:
    """The raw contents of a path, or of data built in Python."""
    if not isinstance(source, str | os.PathLike):
        return from_document(source, None)
    path = Path(source)
    try:
        if path.is_dir():
            return _folder(path, encoding, findings, spread)
        book = _file(path, encoding, findings, from_document, spread)
    except FileNotFoundError:
        close = path.parent.is_dir() and nearest(path.name, os.listdir(path.parent), 0.8)  # noqa: PTH208
        hint = f" Did you mean {quoted(close)}?" if close else ""
        raise InputError([Fault(f"there is no such file.{hint}", str(path))]) from None
    except OSError as error:
        message = f"cannot be read: {error.strerror or error}."
        raise InputError([Fault(message, str(error.filename or path))]) from error
    return replace(book, paths=(path.absolute(),))


def _file(
    path: Path,
    encoding: str | None,
    findings: Findings,
    from_document: Callable[[Any, str | None], Book],
    spread: Spread,
    may_be_empty: bool = False,
) -> Book:
    file, suffix, data = str(path), path.suffix.lower(), _bytes(path)
    if is_workbook(data) or (suffix in _WORKBOOK_SUFFIXES and b"\0" in data[:1000]):
        return Book(read_workbook(data, file, findings), "workbook", file)
    text = decoded(data, encoding or _own_encoding(data), file, findings)
    del data
    start = text[:1000].lstrip().lower()
    if may_be_empty and not text.strip():
        return Book([], "table", file)
    if not text or text.isspace():
        raise InputError([Fault("the file is empty.", file)])
    if suffix == ".toml":
        return from_document(parse_toml(text, file), file)
    if suffix == ".json" or (suffix not in _TABLE_SUFFIXES and start.startswith(("{", "["))):
        return from_document(parse_json(text, file), file)
    if is_markup(text):
        return Book(read_markup(text, file), "workbook", file)
    if start.startswith("%pdf"):
        raise InputError([Fault("a PDF is not read. Export the list as .xlsx or CSV.", file)])
    if suffix in (".yaml", ".yml"):
        raise InputError([Fault("YAML is not read. Use JSON, TOML, CSV or a workbook.", file)])
    return Book([read_delimited(text, path.stem, file, findings, spread)], "table", file)


def _own_encoding(data: bytes) -> str | None:
    """The one that a page declares, unless it is not true."""
    declared = declared_encoding(data)
    for encoding in ("utf-8", declared) if declared else ():
        with suppress(UnicodeError, LookupError):
            data.decode(encoding)
            return None if encoding.lower().startswith("utf") else encoding
    return None


def _folder(folder: Path, encoding: str | None, findings: Findings, spread: Spread) -> Book:
    """Beside CSV files, others are likely to be notes and results."""
    files = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    paths = [path for path in files if path.suffix.lower() in _TABLE_SUFFIXES] or [
        path for path in files if path.suffix.lower() in (*_WORKBOOK_SUFFIXES, ".xls", ".txt")
    ]
    if not paths:
        message = "this folder has no .csv files. Give a file, or a folder with one CSV per table."
        raise InputError([Fault(message, str(folder))])
    sheets: list[Sheet] = []
    for path in paths:
        own = _file(path, encoding, findings, read_document, spread, may_be_empty=True).sheets
        sheets += own if len(own) != 1 else [replace(own[0], name=path.stem)]
    return Book(sheets, "folder", str(folder), tuple(path.absolute() for path in paths))


def _bytes(path: Path) -> bytes:
    check_bytes(path.stat().st_size, str(path))
    return path.read_bytes()
