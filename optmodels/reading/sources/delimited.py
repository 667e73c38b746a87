"""CSV and its kin."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

import numpy as np

from optmodels.core.errors import Fault, InputError
from optmodels.reading.sources.sheets import Cells, Sheet
from optmodels.reading.sources.sizes import check_shape

_SEPARATORS = "\t;|,"
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?[\r\n]', re.IGNORECASE)
_BADLY_SPLIT = re.compile(r"[\t;|=]|(?<!\d),|,(?!\d)")
_LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")
_SAMPLED_LINES = 200
_ROWS_AT_ONCE = 500
"""Few enough lists at a time that they never reach the garbage collector's slow generation."""


def read_delimited(text: str, name: str, file: str) -> Sheet:
    declared = _DECLARED_SEPARATOR.match(text)
    separator = declared[1] if declared else max(_SEPARATORS, key=lambda s: _fitness(text, s))
    records = _records(text, separator, file)
    blocks: list[Cells] = []
    widths: list[int] = []
    width = 0
    while rows := list(islice(records, _ROWS_AT_ONCE)):
        lengths = list(map(len, rows))
        widths += lengths
        width = max(width, *lengths)
        check_shape(len(widths), width, file, None)
        if min(lengths) < width:
            rows = [row + [""] * (width - len(row)) for row in rows]
        blocks.append(np.array(rows, object))
    cells = np.full((len(widths), width), "", object)
    for first, block in zip(range(0, len(widths), _ROWS_AT_ONCE), blocks, strict=True):
        cells[first : first + len(block), : block.shape[1]] = block
    if declared:
        cells[0] = ""
    return Sheet(name, cells, file, separator=separator, widths=np.array(widths, np.int64))


def _lines(text: str) -> Iterator[str]:
    return map(re.Match.group, _LINE.finditer(text))


def _records(text: str, separator: str, file: str) -> Iterator[list[str]]:
    reader = csv.reader(_lines(text), delimiter=separator, skipinitialspace=True, strict=True)
    count = lines = 0
    try:
        for record in reader:
            count, lines = count + 1, reader.line_num
            yield record
    except csv.Error as error:
        message = (
            "a quoted cell does not end where it should. "
            'Close the quotes, and write a quote inside them as "".'
        )
        if "limit" in str(error) and reader.line_num == lines + 1:
            message = f"a cell is longer than {csv.field_size_limit():,} characters. Shorten it."
        raise InputError([Fault(message, file, row=count + 1)]) from error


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
