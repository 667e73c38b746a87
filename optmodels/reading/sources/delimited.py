"""CSV and its kin."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import chain, islice
from typing import Any

import numpy as np

from evaluators.blocks import Spread
from optmodels.core.errors import Fault, InputError
from optmodels.core.formula_escapes import may_have_escapes, unescaped
from optmodels.core.text import listed
from optmodels.reading.findings import Findings
from optmodels.reading.sources.drawn_lists import drawn_rows
from optmodels.reading.sources.sheets import Sheet
from optmodels.reading.sources.splitting import split
from optmodels.reading.sources.stacking import Stack, stacked

_SEPARATORS = "\t;|,"
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?[\r\n]', re.IGNORECASE)
_BADLY_SPLIT = re.compile(r"[\t;|=]|(?<!\d),|,(?!\d)")
_SAMPLED_LINES = 200
_LETTERS_AT_ONCE = 20_000
_LETTERS_SPLIT = 2**21
"""At once by NumPy: few enough for the processor's cache."""


def read_delimited(
    text: str, name: str, file: str, findings: Findings, spread: Spread = map
) -> Sheet:
    if rows := drawn_rows(text):
        return Sheet(name, stacked(rows, file)[0], file, separator="|")
    declared = _DECLARED_SEPARATOR.match(text)
    separator = declared[1] if declared else max(_SEPARATORS, key=lambda s: _fitness(text, s))
    cells, widths, coded = _stack(text, separator, file, findings, spread)
    if may_have_escapes(text):
        cells, coded = np.vectorize(unescaped, [object])(cells), {}
    if declared:
        cells[0] = ""
    return Sheet(name, cells, file, separator=separator, widths=widths, coded=coded)


def _reader(lines: Iterable[str], separator: str) -> Any:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)


def _pieces(text: str, letters: int) -> Iterator[str]:
    """Of whole lines."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + letters) + 1 or len(text)
        yield text[start:end]
        start = end


def _lines(text: str) -> Iterator[str]:
    """Piece by piece, since `StringIO` holds four bytes for each letter."""
    return chain.from_iterable(
        io.StringIO(piece, newline="") for piece in _pieces(text, _LETTERS_AT_ONCE)
    )


def _stack(text: str, separator: str, file: str, findings: Findings, spread: Spread) -> Stack:
    """In the quickest way that can read it."""
    with suppress(csv.Error):
        return split(
            _pieces(text, _LETTERS_SPLIT),
            separator,
            partial(_reader, separator=separator),
            file,
            spread,
        )
    with suppress(csv.Error):
        return stacked(_single_lines(text, separator), file)
    return stacked(_forgiving_records(text, separator, file, findings), file)


def _single_lines(text: str, separator: str) -> Iterator[list[str]]:
    """Raises `csv.Error` unless each line is a row."""
    records, count = _reader(_lines(text), separator), 0
    while rows := list(islice(records, _SAMPLED_LINES)):
        if (count := count + len(rows)) != records.line_num:
            raise csv.Error
        yield from rows


def _forgiving_records(
    text: str, separator: str, file: str, findings: Findings
) -> Iterator[list[str]]:
    """Quotes that are left open or close too early are text, if that gives a row its width."""
    lines, strays, at, row = list(_lines(text)), [], 0, 0
    closed = (line for line in lines[:_SAMPLED_LINES] if line.strip() and not line.count('"') % 2)
    widths = Counter(len(_split(line, separator)) for line in closed) or Counter([0])
    usual = max(widths, key=lambda width: (width > 1, widths[width], width))
    while at < len(lines):
        reader, row = _reader(map(lines.__getitem__, range(at, len(lines))), separator), row + 1
        try:
            record, error = next(reader), None
        except csv.Error as refusal:
            record, error = [], str(refusal)
        taken = lines[at : at + reader.line_num]
        if error or len(taken) > 1:
            width = usual if error else max(widths)
            if all(len(_split(line, separator)) == width for line in taken[: 1 if error else 2]):
                record, taken = _split(taken[0], separator), taken[:1]
                strays.append(row)
                error = error if max(map(len, record)) > csv.field_size_limit() else None
            if error:
                raise InputError([Fault(_reason(error, len(taken)), file, row=row)])
        at += len(taken)
        yield record
    if strays:
        message = f"a stray quote, such as an inch mark, was taken as text in row {listed(strays)}."
        findings.warn(Fault(message, file))


def _split(line: str, separator: str) -> list[str]:
    """A cell is in quotes only if they open it, and close it just before a separator."""
    mark = re.escape(separator)
    cell = re.compile(rf' *(?:"((?:[^"]|"")*)"|"([^{mark}]*)"|([^{mark}]*)){mark}')
    cells = cell.findall(line.rstrip("\r\n") + separator)
    return [proper.replace('""', '"') or loose or bare for proper, loose, bare in cells]


def _reason(error: str, lines: int) -> str:
    if "limit" in error and lines == 1:
        return f"a cell is longer than {csv.field_size_limit():,} characters. Shorten it."
    return (
        "a quoted cell does not end where it should. "
        'Close the quotes, and write a quote inside them as "".'
    )


def _fitness(text: str, separator: str) -> float:
    """How many of the first lines it splits alike, times the share of fields that look whole."""
    lines = islice(_lines(text), _SAMPLED_LINES)
    try:
        rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    except csv.Error:
        rows = []
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if not widths:
        return 0.0 if separator != "," else 1e-9
    [(width, _)] = widths.most_common(1)
    whole = sum(not _BADLY_SPLIT.search(cell) for row in rows if len(row) == width for cell in row)
    return whole / width
