"""From rows of any lengths to one rectangle of cells."""

from collections.abc import Iterable, Sequence
from itertools import chain, islice

import numpy as np

from evaluators.arrays import Ints
from optmodels.reading.sources.sheets import Cells
from optmodels.reading.sources.sizes import check_shape

_ROWS_AT_ONCE = 250
"""Few enough that they stay in the processor's cache."""
_MOST_REMEMBERED = 300_000


def stacked(
    rows: Iterable[Sequence[object]], file: str, place: str | None = None
) -> tuple[Cells, Ints]:
    """And each row's own length. Equal cells are held once: in a ledger most are repeats."""
    rows, width = iter(rows), 0
    blocks: list[Cells] = []
    widths: list[int] = []
    known: dict[object, object] = {}
    while block := list(islice(rows, _ROWS_AT_ONCE)):
        lengths = list(map(len, block))
        widths += lengths
        width = max(width, *lengths)
        check_shape(len(widths), width, file, place)
        if min(lengths) < width:
            block = [[*row, *[""] * (width - len(row))] for row in block]
        if len(known) > _MOST_REMEMBERED:
            known = {}
        flat = list(chain.from_iterable(block))
        shared = np.fromiter(map(known.setdefault, flat, flat), object, len(flat))
        blocks.append(shared.reshape(len(block), width))
    for index, narrow in enumerate(blocks):
        if narrow.shape[1] < width:
            blanks = np.full((len(narrow), width - narrow.shape[1]), "", object)
            blocks[index] = np.hstack([narrow, blanks])
    return np.concatenate(blocks or [np.empty((0, 0), object)]), np.array(widths, np.int64)
