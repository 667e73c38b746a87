"""Opening a file or folder, by what is in it rather than by its suffix."""

import os
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from optmodels.core.errors import Fault, InputError
from optmodels.core.formats import parse_json, parse_toml
from optmodels.core.spelling import nearest
from optmodels.core.text import quoted
from optmodels.reading.findings import Findings
from optmodels.reading.sources.decoding import decoded
from optmodels.reading.sources.delimited import read_delimited
from optmodels.reading.sources.documents import read_document
from optmodels.reading.sources.markup import is_markup, read_markup
from optmodels.reading.sources.sheets import Book
from optmodels.reading.sources.sizes import check_bytes
from optmodels.reading.sources.workbook import is_workbook, read_workbook

_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".ods")
_TABLE_SUFFIXES = (".csv", ".tsv")
_CONTROL_CHARACTER = re.compile(r"[\x01-\x08\x0e-\x19]")
_FENCED = re.compile(r"\s*```\w*[ \t]*[\r\n]+(.*?)[\r\n]```\s*", re.DOTALL)
"""A table that was pasted with its Markdown code fence."""


def open_book(
    source: Any,
    encoding: str | None,
    findings: Findings,
    from_document: Callable[[Any, str | None], Book] = read_document,
) -> Book:
    """The raw contents of a path, or of data built in Python."""
    if not isinstance(source, str | os.PathLike):
        return from_document(source, None)
    path = Path(source)
    try:
        if path.is_dir():
            return _folder(path, encoding, findings)
        book = _file(path, encoding, findings, from_document)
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
    may_be_empty: bool = False,
) -> Book:
    file = str(path)
    check_bytes(path.stat().st_size, file)
    data = path.read_bytes()
    if is_workbook(data) or (path.suffix.lower() in _WORKBOOK_SUFFIXES and b"\0" in data[:1000]):
        return Book(read_workbook(data, file, findings), "workbook", file)
    text, foreign_words = decoded(data, encoding and str(encoding), file, findings)
    del data
    if len(_CONTROL_CHARACTER.findall(text[:2000])) > 10:
        raise InputError([Fault("this is neither text nor a workbook.", file)])
    text = fenced[1] if (fenced := _FENCED.fullmatch(text)) else text.rstrip("\x1a")
    if text and not text.isspace():
        return replace(_text(text, path, findings, from_document), foreign_words=foreign_words)
    if may_be_empty:
        return Book([], "table", file)
    raise InputError([Fault("the file is empty.", file)])


def _text(
    text: str, path: Path, findings: Findings, from_document: Callable[[Any, str | None], Book]
) -> Book:
    file, suffix, start = str(path), path.suffix.lower(), text[:1000].lstrip().lower()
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
    return Book([read_delimited(text, path.stem, file, findings)], "table", file)


def _folder(folder: Path, encoding: str | None, findings: Findings) -> Book:
    """Open a folder's CSV files. Only if it has none, open its workbooks and text files."""
    files = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    paths = [path for path in files if path.suffix.lower() in _TABLE_SUFFIXES] or [
        path for path in files if path.suffix.lower() in (*_WORKBOOK_SUFFIXES, ".xls", ".txt")
    ]
    if not paths:
        message = "this folder has no .csv files. Give a file, or a folder with one CSV per table."
        raise InputError([Fault(message, str(folder))])
    books = [_file(path, encoding, findings, read_document, may_be_empty=True) for path in paths]
    sheets = [
        replace(sheet, name=path.stem) if len(book.sheets) == 1 else sheet
        for path, book in zip(paths, books, strict=True)
        for sheet in book.sheets
    ]
    foreign = [book.foreign_words for book in books if book.foreign_words]
    words = max(foreign, key=lambda sample: len(sample[1]), default=None)
    absolute = tuple(path.absolute() for path in paths)
    return Book(sheets, "folder", str(folder), absolute, foreign_words=words)
