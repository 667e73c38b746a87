"""From rows of any lengths to one rectangle of cells."""

from collections.abc import Iterable, Sequence
from itertools import islice, zip_longest
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Ints
from optmodels.reading.sources.sheets import Cells
from optmodels.reading.sources.sizes import check_shape

_ROWS_AT_ONCE = 250
"""Few enough that they stay in the processor's cache."""
_MOST_REMEMBERED = 100_000


class RowBlock(NamedTuple):
    """Some rows, by column."""

    columns: Sequence[Sequence[object]]
    widths: Sequence[int]

    @classmethod
    def of(cls, rows: Sequence[Sequence[object]]) -> "RowBlock":
        return cls(list(zip_longest(*rows, fillvalue="")), list(map(len, rows)))


def stacked(
    rows: Iterable[Sequence[object]], file: str, place: str | None = None
) -> tuple[Cells, Ints]:
    """And each row's own length."""
    rows = iter(rows)
    blocks = iter(lambda: list(islice(rows, _ROWS_AT_ONCE)), [])
    return stacked_blocks(map(RowBlock.of, blocks), file, place)


def stacked_blocks(
    blocks: Iterable[RowBlock], file: str, place: str | None = None
) -> tuple[Cells, Ints]:
    """Equal cells of a column are held once, as most of a ledger's are repeats."""
    columns: list[list[Cells]] = []
    known: list[dict[object, object] | None] = []
    widths: list[int] = []
    for block in blocks:
        check_shape(
            len(widths) + len(block.widths), max(len(columns), len(block.columns)), file, place
        )
        for _ in block.columns[len(columns) :]:
            columns.append([np.full(len(widths), "", object)])
            known.append({})
        count = len(block.widths)
        for index, (column, seen) in enumerate(zip(columns, known, strict=True)):
            new = block.columns[index] if index < len(block.columns) else [""] * count
            held = new if seen is None else map(seen.setdefault, new, new)
            column.append(np.fromiter(held, object, count))
            if seen and len(seen) > _MOST_REMEMBERED:
                known[index] = None
        widths += block.widths
    cells = np.empty((len(widths), len(columns)), object, order="F")
    while columns:
        np.concatenate(columns.pop(), out=cells[:, len(columns)])
    return cells, np.array(widths, np.int64)
