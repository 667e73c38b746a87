"""Delimited text, split all at once with NumPy. Only a column's different cells become strings."""

import csv
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Ints
from evaluators.blocks import Spread
from optmodels.reading.sources.sheets import Coded, cells_of, distinct
from optmodels.reading.sources.sizes import check_shape
from optmodels.reading.sources.stacking import Stack

Words = NDArray[np.uint64]
"""Eight bytes each, by their place in the cell and by cell."""
Parse = Callable[[Iterable[str]], Iterable[list[str]]]

_MOST_WORDS = 8
_FIRST_BYTES = np.array([2 ** (8 * count) - 1 for count in range(9)], np.uint64)
_MIXER = np.uint64(0x9E3779B97F4A7C15)
_LINE_END, _QUOTE = b'\n"'


def split(text: str, separator: str, parse: Parse, file: str, spread: Spread = map) -> Stack:
    """As `parse` would, which is a `csv.reader`. Raises `csv.Error` where only that can tell."""
    if "\0" in text or not separator.isascii() or separator in ' "\r':
        raise csv.Error
    data = text.encode(errors="surrogatepass")
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    data += b"\n" * (not data.endswith(b"\n")) + bytes(8 * _MOST_WORDS)
    edges = _edges(data, ord(separator))
    last = np.flatnonzero(np.frombuffer(data, np.uint8)[edges[1:] - 1] == _LINE_END)
    widths = np.diff(last, prepend=-1)
    first = last + 1 - widths
    widths[edges[last + 1] - edges[first] == 1] = 0
    check_shape(len(widths), int(widths.max()), file, None)

    def column(position: int) -> Coded:
        cell = np.minimum(first + position, last)
        start = edges[cell]
        return _column(data, start, (edges[cell + 1] - 1 - start) * (position < widths), parse)

    cells, coded = np.empty((len(widths), widths.max()), object, order="F"), {}
    for position, (different, codes) in enumerate(spread(column, range(widths.max()))):
        different.take(codes, out=cells[:, position], mode="clip")  # The mode spares a copy.
        coded[position] = different, codes
    return Stack(cells, widths, coded)


def _edges(data: bytes, separator: int) -> Ints:
    """Where each cell begins, and where one after the last would."""
    letters = np.frombuffer(data, np.uint8)
    ends = np.flatnonzero((letters == separator) | (letters == _LINE_END))
    if _QUOTE in data:
        is_quoted = np.logical_xor.accumulate(letters == _QUOTE)[ends]
        if (letters[ends[is_quoted]] == _LINE_END).any():
            raise csv.Error
        ends = ends[~is_quoted]
    ends += 1
    return np.concatenate([[0], ends])


def _column(data: bytes, start: Ints, length: Ints, parse: Parse) -> Coded:
    """The few cells that are far longer than the rest are read one by one."""
    if length.max() > csv.field_size_limit():
        raise csv.Error
    usual = np.sort(length[:: len(length) // 1000 + 1])
    count = min(usual[len(usual) * 98 // 100] // 8 + 1, _MOST_WORDS)
    is_long = length > 8 * count
    words = _words(data, start, length * ~is_long, count)
    alike = _first_alike(words, np.flatnonzero(~is_long))
    is_first = alike == np.arange(len(alike))
    first, codes = np.flatnonzero(is_first), (np.cumsum(is_first, dtype=np.int32) - 1)[alike]

    lines = np.vstack([words[:, first], np.full(len(first), _LINE_END, np.uint64)])
    joined = lines.T.astype("<u8").tobytes().translate(None, b"\0")
    texts = _decoded(joined[:-1]).split("\n")
    for row in np.flatnonzero(is_long).tolist():
        texts[codes[row]] = _decoded(data[start[row] : start[row] + length[row]])
    if not (is_long.any() or _QUOTE in joined or joined.startswith(b" ") or b"\n " in joined):
        return cells_of(texts), codes
    parsed = [record[0] if record else "" for record in parse(texts) if len(record) < 2]
    if len(parsed) != len(texts):
        raise csv.Error
    different, merged = distinct(cells_of(parsed))
    return different, merged.astype(np.int32)[codes]


def _words(data: bytes, start: Ints, length: Ints, count: int) -> Words:
    """Filled up with zeros."""
    at_each_byte: NDArray[Any] = np.ndarray(len(data) - 7, "<u8", data, strides=(1,))
    words = np.empty((count, len(start)), np.uint64)
    for place, word in enumerate(words):
        kept = _FIRST_BYTES.take(length - 8 * place, mode="clip")
        np.bitwise_and(at_each_byte[8 * place :][start], kept, out=word)
    return words


def _first_alike(words: Words, among: Ints) -> Ints:
    """For each of these cells, the first with the same words; for any other, itself.

    Each slot of a hash table keeps its first cell. Those that differ from it go round again.
    """
    alike, salt = np.arange(words.shape[1]), np.uint64(0)
    while len(among):
        own = words if len(among) == len(alike) else words[:, among]
        bits, slot = len(among).bit_length() + 1, np.full(len(among), salt)
        for word in own:
            slot ^= word
            slot *= _MIXER
            slot ^= slot >> np.uint64(32)
        slot = ((slot * _MIXER) >> np.uint64(64 - bits)).view(np.int64)
        table = np.empty(2**bits, np.int32)
        table[slot[::-1]] = among[::-1]
        alike[among] = found = table[slot].astype(np.int64)
        among = among[(words.take(found, axis=1) != own).any(axis=0)]
        salt += np.uint64(1)
    return alike


def _decoded(data: bytes) -> str:
    return data.decode(errors="surrogatepass")
