"""Read CSV and other delimited text."""

import re
from collections import Counter
from typing import cast

import numpy as np

from optmodels.core.errors import Fault, InputError
from optmodels.core.formula_escapes import may_have_escapes, unescaped
from optmodels.core.text import listed
from optmodels.reading.findings import Findings
from optmodels.reading.sources.printed_tables import printed_rows
from optmodels.reading.sources.quotes import QUOTED_CELL, Quotes
from optmodels.reading.sources.sheets import Cells, Sheet
from optmodels.reading.sources.sizes import padded

_SEPARATORS = "\t;|,"
_DECLARED_SEPARATOR = re.compile(r'"?sep=([^"\0\r\n])"?(?=[\r\n])', re.IGNORECASE)
_BADLY_SPLIT = re.compile(r"[\t;|=]|(?<!\d),|,(?!\d)")
_SAMPLED_LINES, _SAMPLED_LETTERS = 200, 500_000
_MOST_ROWS_AS_ARRAY = 200_000
"""The cells of a longer file stay in a `ColumnStore`."""


def read_delimited(text: str, name: str, file: str, findings: Findings) -> Sheet:
    if rows := printed_rows(text):
        return Sheet(name, padded(rows, file), file, separator="|")
    # Imported here because it takes a tenth of a second, which other forms need not wait for.
    from optmodels.reading.sources.arrow_cells import ArrowCells, has_plain_quotes

    # Exports that were joined end to end have a byte-order mark before each header.
    text = text.replace("\ufeff", "") or "\n"
    if declared := _DECLARED_SEPARATOR.match(text):
        text = text[declared.end() :]
    sample = QUOTED_CELL.sub("text", text[:_SAMPLED_LETTERS]).splitlines()[:_SAMPLED_LINES]
    separator = declared[1] if declared else max(_SEPARATORS, key=lambda s: _fitness(sample, s))
    if not separator.isascii():
        message = f"the separator {separator} is not read. Export with commas, semicolons or tabs."
        raise InputError([Fault(message, file, row=1)])
    width = _usual_width(sample, separator)
    quotes = Quotes(separator, width)
    if not has_plain_quotes(data := text.encode(), separator):
        data = quotes.mended(text).encode()
    store = ArrowCells(data, separator, width, file)
    for row in quotes.strays:
        if store.widths[row - 1] != width:
            message = (
                "a quoted cell does not end where it should. "
                'Close the quotes, and write a quote inside them as "".'
            )
            raise InputError([Fault(message, file, row=row)])
    if strays := list(dict.fromkeys(quotes.strays)):
        message = f"a stray quote, such as an inch mark, was taken as text in row {listed(strays)}."
        findings.warn(Fault(message, file))
    if quotes.joined:
        message = (
            f"in row {listed(quotes.joined)}, lines between quotes were read as one cell. "
            "If they are rows of their own, take the quotes out."
        )
        findings.warn(Fault(message, file))
    cells = cast("Cells", store) if len(store) > _MOST_ROWS_AS_ARRAY else store[:]
    if may_have_escapes(text):
        cells = np.vectorize(unescaped, [object])(cells[:])
    return Sheet(name, cells, file, separator=separator, widths=store.widths)


def _usual_width(lines: list[str], separator: str) -> int:
    """The commonest number of cells in the lines that have the separator, or else 1."""
    widths = Counter(line.count(separator) + 1 for line in lines if separator in line)
    return widths.most_common(1)[0][0] if widths else 1


def _fitness(lines: list[str], separator: str) -> float:
    """The number of lines that a separator splits alike, times the share of whole-looking cells."""
    if (width := _usual_width(lines, separator)) == 1:
        return 1e-9 if separator == "," else 0.0
    rows = [cells for line in lines if len(cells := line.split(separator)) == width]
    return sum(not _BADLY_SPLIT.search(cell) for cells in rows for cell in cells) / width
