"""Delimited text, split with NumPy. Only a column's different cells become strings."""

import csv
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Ints
from evaluators.blocks import Spread
from optmodels.reading.sources.sheets import Coded, cells_of, distinct
from optmodels.reading.sources.sizes import HARMLESS_CELLS, MOST_COLUMNS, check_shape
from optmodels.reading.sources.stacking import Stack

Words = NDArray[np.uint64]
"""Eight bytes each, by their place in the cell and by cell."""
Parse = Callable[[Iterable[str]], Iterable[list[str]]]

_MOST_WORDS = 8
_PADDING = bytes(8 * _MOST_WORDS)
_FIRST_BYTES = np.array([2 ** (8 * count) - 1 for count in range(9)], np.uint64)
_MIXER = np.uint64(0x9E3779B97F4A7C15)
_LINE_END, _QUOTE = b'\n"'


class _SplitColumn(NamedTuple):
    lines: bytes
    """The different cells in their order, each with a line end."""
    different: int
    codes: NDArray[np.int32]


def split(
    pieces: Iterable[str], separator: str, parse: Parse, file: str, spread: Spread = map
) -> Stack:
    """Pieces of whole lines, as `parse` would split them, which is a `csv.reader`.

    Raises `csv.Error` where only that can tell.
    """
    if not separator.isascii() or separator in ' "\r':
        raise csv.Error
    blocks, height, width = [], 0, 0
    for widths, columns in spread(partial(_block, ord(separator)), pieces):
        height, width = height + len(widths), max(width, len(columns))
        check_shape(height, width, file, None)
        blocks.append((widths, columns))

    def pieces_of_next() -> list[_SplitColumn]:
        return [
            columns.pop(0) if columns else _SplitColumn(b"\n", 1, np.zeros(len(widths), np.int32))
            for widths, columns in blocks
        ]

    joined = list(spread(_joined, (pieces_of_next() for _ in range(width))))
    cells, coded = np.empty((height, width), object, order="F"), {}
    for position in range(width):
        different, codes = coded[position] = _parsed(joined.pop(0), parse)
        different.take(codes, out=cells[:, position], mode="clip")  # The mode spares a copy.
    return Stack(cells, np.concatenate([widths for widths, _ in blocks]), coded)


def _block(separator: int, piece: str) -> tuple[Ints, list[_SplitColumn]]:
    """Each row's width, and the columns."""
    data = piece.encode(errors="surrogatepass")
    if b"\0" in data:
        raise csv.Error
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    data += b"\n" * (not data.endswith(b"\n")) + _PADDING
    letters = np.frombuffer(data, np.uint8)
    ends = np.flatnonzero((letters == separator) | (letters == _LINE_END))
    if _QUOTE in data:
        is_quoted = np.logical_xor.accumulate(letters == _QUOTE)[ends]
        if (letters[ends[is_quoted]] == _LINE_END).any():
            raise csv.Error
        ends = ends[~is_quoted]
    lengths, last = np.diff(ends, prepend=-1) - 1, np.flatnonzero(letters[ends] == _LINE_END)
    if lengths.max() > csv.field_size_limit():
        raise csv.Error
    widths = np.diff(last, prepend=-1)
    first = last + 1 - widths
    widths[(widths == 1) & (lengths[last] == 0)] = 0
    if widths.max() > MOST_COLUMNS or widths.max() * len(widths) > HARMLESS_CELLS:
        raise csv.Error
    columns = []
    for position in range(widths.max()):
        cell = np.minimum(first + position, last)
        length = lengths[cell]
        columns.append(_column(data, ends[cell] - length, length * (position < widths)))
    return widths, columns


def _joined(pieces: list[_SplitColumn]) -> _SplitColumn:
    if len(pieces) == 1:
        return pieces[0]
    data = b"".join([*(piece.lines for piece in pieces), _PADDING])
    ends = np.flatnonzero(np.frombuffer(data, np.uint8) == _LINE_END)
    length = np.diff(ends, prepend=-1) - 1
    whole = _column(data, ends - length, length)
    own = np.split(whole.codes, np.cumsum([piece.different for piece in pieces[:-1]]))
    codes = [new.take(piece.codes) for new, piece in zip(own, pieces, strict=True)]
    return whole._replace(codes=np.concatenate(codes))


def _parsed(column: _SplitColumn, parse: Parse) -> Coded:
    """Without quotes and leading spaces."""
    lines, _, codes = column
    texts = lines[:-1].decode(errors="surrogatepass").split("\n")
    if not (_QUOTE in lines or lines.startswith(b" ") or b"\n " in lines):
        return cells_of(texts), codes
    parsed = [record[0] if record else "" for record in parse(texts) if len(record) < 2]
    if len(parsed) != len(texts):
        raise csv.Error
    different, merged = distinct(cells_of(parsed))
    return different, merged.astype(np.int32)[codes]


def _column(data: bytes, start: Ints, length: Ints) -> _SplitColumn:
    """The few cells that are far longer than the rest are read one by one."""
    usual = np.sort(length[:: len(length) // 1000 + 1])
    count = min(max(-(-usual[len(usual) * 98 // 100] // 8), 1), _MOST_WORDS)
    is_long = length > 8 * count
    words = _words(data, start, length * ~is_long, count)
    alike, long = _first_alike(words, np.flatnonzero(~is_long)), dict[bytes, int]()
    for row in np.flatnonzero(is_long).tolist():
        alike[row] = long.setdefault(data[start[row] : start[row] + length[row]], row)
    is_first = alike == np.arange(len(alike))
    first, codes = np.flatnonzero(is_first), (np.cumsum(is_first, dtype=np.int32) - 1)[alike]
    table = np.full((len(first), count + 1), _LINE_END, "<u8")
    table[:, :-1] = words.take(first, axis=1).T
    letters = table.view(np.uint8).ravel()
    lines = letters[letters != 0].tobytes()
    if long:
        each = lines.split(b"\n")
        for cell, row in long.items():
            each[codes[row]] = cell
        lines = b"\n".join(each)
    return _SplitColumn(lines, len(first), codes)


def _words(data: bytes, start: Ints, length: Ints, count: int) -> Words:
    """Filled up with zeros."""
    at_each_byte: NDArray[Any] = np.ndarray(len(data) - 7, "<u8", data, strides=(1,))
    words = np.empty((count, len(start)), np.uint64)
    for place, word in enumerate(words):
        kept = _FIRST_BYTES.take(length - 8 * place, mode="clip")
        np.bitwise_and(at_each_byte[8 * place :][start], kept, out=word)
    return words


def _first_alike(words: Words, among: Ints) -> NDArray[np.int32]:
    """For each of these cells, the first with the same words; for any other, itself.

    Each slot of a hash table keeps its first cell. Those that differ from it go round again.
    """
    alike, salt = np.arange(words.shape[1], dtype=np.int32), np.uint64(0)
    while len(among):
        own = words if len(among) == len(alike) else words[:, among]
        bits, slot = len(among).bit_length(), np.full(len(among), salt)
        for word in own:
            slot ^= word
            slot *= _MIXER
            slot ^= slot >> np.uint64(32)
        slot *= _MIXER
        slot >>= np.uint64(64 - bits)
        table = np.empty(2**bits, np.int32)
        table[slot.view(np.int64)[::-1]] = among[::-1]
        alike[among] = found = table.take(slot.view(np.int64))
        differs = [word.take(found) != its for word, its in zip(words, own, strict=True)]
        among = among[np.logical_or.reduce(differs)]
        salt += np.uint64(1)
    return alike
