"""Split text into cells with Arrow's CSV reader, and keep them in its columns.

Arrays pass between NumPy and Arrow as buffers, because `pyarrow.array` and `to_numpy` import
pandas where it is installed, which takes longer than reading most files.
"""

import re
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import compute, csv

from evaluators.arrays import Flags, Ints
from optmodels.core.errors import Fault, InputError
from optmodels.reading.sources.sheets import TIME_OF_DAY, Coded, ColumnStore, cells_of
from optmodels.reading.sources.sizes import LONGEST_CELL, check_shape

_BLOCK_BYTES = 2**23
"""The reader is quickest on small blocks, but may fail on a row that is longer than a block."""


class ArrowCells(ColumnStore):
    """The cells of delimited text whose quotes follow RFC 4180."""

    def __init__(self, data: bytes, separator: str, usual_width: int, file: str) -> None:
        check_shape(data.count(b"\n") or data.count(b"\r"), usual_width, file, None)
        columns, others = _read(data, separator, usual_width, file)
        height = len(columns[0]) + len(others)
        self.widths: Ints = np.full(height, usual_width)
        """The number of cells in each row."""
        other_rows = [row.number - 1 for row in others]
        self.widths[other_rows] = [row.actual_columns for row in others]
        width = max(int(self.widths.max(initial=0)), usual_width)
        check_shape(height, width, file, None)
        if others:
            # The reader sets aside rows of another width. Pad them, and put them in their places.
            lines = (row.text + separator * (width - row.actual_columns) + "\n" for row in others)
            padded, _ = _read("".join(lines).encode(), separator, width, file)
            columns += [_blanks(len(columns[0]))] * (width - usual_width)
            order = np.argsort(np.argsort(self.widths != usual_width, kind="stable"))
            columns = [
                _take(pa.concat_arrays(pair), order) for pair in zip(columns, padded, strict=True)
            ]
        self._columns, self.shape = columns, (height, width)
        for column in columns:
            if len(too_long := np.flatnonzero(_lengths(column) > LONGEST_CELL)):
                message = f"a cell is longer than {LONGEST_CELL:,} characters. Shorten it."
                raise InputError([Fault(message, file, row=int(too_long[0]) + 1)])

    def distinct(self, rows: Ints, position: int, as_days: bool = False) -> Coded:
        texts = _take(self._columns[position], rows)
        if as_days:
            texts = compute.replace_substring_regex(texts, TIME_OF_DAY.pattern, "")
        encoded = texts.dictionary_encode()
        codes = np.from_dlpack(encoded.indices).astype(np.int64)
        return cells_of(encoded.dictionary.to_pylist()), codes

    def blank(self, rows: Ints, position: int) -> Flags:
        texts = compute.utf8_ltrim_whitespace(_take(self._columns[position], rows))
        return np.equal(_lengths(texts), 0)


def has_plain_quotes(data: bytes, separator: str) -> bool:
    """Whether every cell that opens with a quote ends with one, on the same line."""
    if b'"' not in data:
        return True
    ends = rf"{re.escape(separator)}\r\n"
    cell = rf'(?:(?:"[^"\r\n]*")+| *(?:[^" {ends}][^{ends}]*)?)'
    offsets = pa.py_buffer(np.array([0, len(data)], np.int64))
    whole = pa.Array.from_buffers(pa.large_binary(), 1, [None, offsets, pa.py_buffer(data)])
    return compute.match_substring_regex(whole, rf"^{cell}(?:[{ends}]{cell})*$")[0].as_py()


def _read(data: bytes, separator: str, width: int, file: str) -> tuple[list[Any], list[Any]]:
    """Return the columns of the rows that have this width, and the other rows unsplit."""
    names, others = [str(position) for position in range(width)], []

    def set_aside(row: Any) -> str:
        others.append(row)
        return "skip"

    # Only on one thread does the reader know the numbers of the rows.
    reading = csv.ReadOptions(column_names=names, use_threads=False, block_size=_BLOCK_BYTES)
    parsing = csv.ParseOptions(
        delimiter=separator,
        newlines_in_values=True,
        ignore_empty_lines=False,
        invalid_row_handler=set_aside,
    )
    as_text = csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False)
    try:
        table = csv.read_csv(pa.py_buffer(data), reading, parsing, as_text)
    except pa.ArrowInvalid as error:
        if "straddl" not in str(error):
            raise
        message = f"a row is longer than {_BLOCK_BYTES:,} bytes. Shorten it, or close its quotes."
        raise InputError([Fault(message, file)]) from error
    return [column.chunk(0) for column in table.combine_chunks().columns], others


def _take(texts: Any, rows: Ints) -> Any:
    buffer = pa.py_buffer(np.ascontiguousarray(rows, np.int64))
    return texts.take(pa.Array.from_buffers(pa.int64(), len(rows), [None, buffer]))


def _lengths(texts: Any) -> NDArray[Any]:
    return np.from_dlpack(compute.utf8_length(texts))


def _blanks(count: int) -> Any:
    offsets = pa.py_buffer(np.zeros(count + 1, np.int32))
    return pa.StringArray.from_buffers(count, offsets, pa.py_buffer(b""))
