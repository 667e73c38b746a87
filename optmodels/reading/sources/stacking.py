"""From rows of any lengths to one rectangle of cells."""

import struct
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import count, islice, zip_longest
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Ints
from optmodels.reading.sources.sheets import Cells, Coded, cells_of
from optmodels.reading.sources.sizes import check_shape

_ROWS_AT_ONCE = 250
"""Few enough that they stay in the processor's cache."""
_MOST_REMEMBERED = 100_000


class Stack(NamedTuple):
    cells: Cells
    widths: Ints
    """Each row's own length."""
    coded: dict[int, Coded]


def stacked(rows: Iterable[Sequence[object]], file: str, place: str | None = None) -> Stack:
    rows = iter(rows)
    columns: list[_Pile] = []
    widths: list[int] = []
    while some := list(islice(rows, _ROWS_AT_ONCE)):
        block = list(zip_longest(*some, fillvalue=""))
        height, width = len(some), max(len(columns), len(block))
        check_shape(len(widths) + height, width, file, place)
        columns += [_Pile(len(widths)) for _ in range(len(columns), width)]
        for at, pile in enumerate(columns):
            pile.add(block[at] if at < len(block) else [""] * height)
        widths += map(len, some)
    cells, coded = np.empty((len(widths), len(columns)), object, order="F"), {}
    for position, pile in enumerate(columns):
        if pile.pieces:
            np.concatenate(pile.pieces, out=cells[:, position])
            pile.pieces.clear()
        else:
            different, codes = coded[position] = pile.coded()
            cells[:, position] = different[codes]
    return Stack(cells, np.array(widths, np.int64), coded)


class _Pile:
    """A growing column. While few of its cells differ, as in a ledger, it holds only codes."""

    def __init__(self, blanks: int) -> None:
        self.pieces: list[Cells] = []
        self._known: dict[object, int] = defaultdict(count().__next__)
        self._codes = bytearray()
        if blanks:
            self.add([""] * blanks)

    def add(self, cells: Sequence[object]) -> None:
        if self.pieces:
            self.pieces.append(cells_of(cells))
        elif cells[0] == cells[-1] and cells.count(cells[0]) == len(cells):
            self._codes += struct.pack("i", self._known[cells[0]]) * len(cells)
        else:
            self._codes += struct.pack(f"{len(cells)}i", *itemgetter(*cells)(self._known))
        if len(self._known) > _MOST_REMEMBERED:
            different, codes = self.coded()
            self.pieces, self._known = [different[codes]], {}

    def coded(self) -> Coded:
        return cells_of(list(self._known)), np.frombuffer(self._codes, np.intc)
