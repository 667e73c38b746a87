"""A table as CSV, with every number in full and every text as it is."""

import codecs
import csv
import io
import re
import shutil
import tempfile
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evaluators.blocks import blocks_of
from optmodels.core.rows import CHUNK, LazyColumn, Rows, Values, plain_column
from optmodels.core.text import as_text

_FORMULA = re.compile(r"\n((?:[=@]|[+-](?![\d.,]*$)).*)", re.MULTILINE)
_NUMBERS = frozenset({int, float, type(None)})
_QUOTED = ',"\r\n'


def write_csv(rows: Rows, path: Path) -> list[str]:
    """Write UTF-8, marked as such only where Excel would otherwise misread it. Returns warnings."""
    formula, is_ascii = None, "".join(rows.columns).isascii()
    with tempfile.TemporaryFile(dir=path.parent) as body:
        text = io.TextIOWrapper(body, "utf-8", newline="")
        writer = csv.writer(text)
        writer.writerow(rows.columns)
        for chunk in blocks_of(len(rows), CHUNK):
            columns, said = zip(
                *(_cells(each, chunk) for each in rows.columns.values()), strict=True
            )
            lines, spoken = zip(*columns, strict=True), list(chain.from_iterable(said))
            if len(columns) == 1 or any(map("".join(spoken).__contains__, _QUOTED)):
                writer.writerows(lines)
            else:
                text.write("\r\n".join(map(",".join, lines)) + "\r\n")
            words = "\n" + "\n".join(spoken)
            formula, is_ascii = formula or _FORMULA.search(words), is_ascii and words.isascii()
        text.detach().seek(0)
        with path.open("wb") as file:
            file.write(b"" if is_ascii else codecs.BOM_UTF8)
            shutil.copyfileobj(body, file)
    if formula is None:
        return []
    return [
        f'The CSV holds text such as "{formula[1]}", which a spreadsheet may take for a formula. '
        "To open the plan in one, write it as .xlsx."
    ]


def _cells(column: Values, chunk: slice) -> tuple[list[str], list[str]]:
    """As text; and those of them that are no numbers."""
    if isinstance(column, LazyColumn) and column.texts:
        return (texts := column.texts(np.arange(chunk.start, chunk.stop))), texts
    values = column[chunk]
    if isinstance(values, np.ndarray) and values.dtype.kind in "fiu":
        return _numbers(values), []
    if set(map(type, values := list(values))) == {str}:
        return values, values
    values = plain_column(values)
    texts = [repr(value) if type(value) is float else as_text(value) for value in values]
    return texts, [t for t, value in zip(texts, values, strict=True) if type(value) not in _NUMBERS]


def _numbers(values: NDArray[Any]) -> list[str]:
    texts = list(map(repr, values.tolist()))
    for row in np.flatnonzero(~np.isfinite(values)).tolist():
        texts[row] = ""
    return texts
