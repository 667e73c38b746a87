"""A table as CSV, with every number in full and no text that a spreadsheet would compute."""

import codecs
import csv
import io
import shutil
import tempfile
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evaluators.blocks import blocks_of
from optmodels.core.formula_escapes import escaped
from optmodels.core.rows import CHUNK, LazyColumn, Rows, Values, plain_column
from optmodels.core.text import as_text

_NUMBERS = frozenset({int, float, type(None)})
_QUOTED = ',"\r\n'


def write_csv(rows: Rows, path: Path) -> None:
    """Write UTF-8, marked as such only where Excel would otherwise misread it."""
    is_ascii = "".join(rows.columns).isascii()
    with tempfile.TemporaryFile(dir=path.parent) as body:
        text = io.TextIOWrapper(body, "utf-8", newline="")
        writer = csv.writer(text)
        writer.writerow(escaped(list(rows.columns)))
        for chunk in blocks_of(len(rows), CHUNK):
            columns, words = zip(
                *(_cells(each, chunk) for each in rows.columns.values()), strict=True
            )
            lines, all_words = zip(*columns, strict=True), list(chain.from_iterable(words))
            if len(columns) == 1 or any(map("".join(all_words).__contains__, _QUOTED)):
                writer.writerows(lines)
            else:
                text.write("\r\n".join(map(",".join, lines)) + "\r\n")
            is_ascii = is_ascii and "".join(all_words).isascii()
        text.detach().seek(0)
        with path.open("wb") as file:
            file.write(b"" if is_ascii else codecs.BOM_UTF8)
            shutil.copyfileobj(body, file)


def _cells(column: Values, chunk: slice) -> tuple[list[str], list[str]]:
    """Return a chunk of a column as text, and apart from that its cells that are not numbers."""
    if isinstance(column, LazyColumn) and column.texts:
        return (texts := escaped(column.texts(np.arange(chunk.start, chunk.stop)))), texts
    values = column[chunk]
    if isinstance(values, np.ndarray) and values.dtype.kind in "fiu":
        return _numbers(values), []
    if set(map(type, values := list(values))) == {str}:
        return (texts := escaped(values)), texts
    values = plain_column(values)
    texts = [repr(value) if type(value) is float else as_text(value) for value in values]
    rows = [row for row, value in enumerate(values) if type(value) not in _NUMBERS]
    words = escaped([texts[row] for row in rows])
    for row, word in zip(rows, words, strict=True):
        texts[row] = word
    return texts, words


def _numbers(values: NDArray[Any]) -> list[str]:
    texts = list(map(repr, values.tolist()))
    for row in np.flatnonzero(~np.isfinite(values)).tolist():
        texts[row] = ""
    return texts
