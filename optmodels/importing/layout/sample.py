"""The first rows of a table, from which the importer judges what its columns hold."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import islice

import numpy as np

from evaluators.arrays import Floats, Ints
from optmodels.core.schema import Kind
from optmodels.importing.interview import examples
from optmodels.importing.layout.headings import Heading
from optmodels.reading.cells.numbers import numeral
from optmodels.reading.cells.periods import NUMBERS, any_period, month_named
from optmodels.reading.cells.units import unit_in
from optmodels.reading.cells.values import NO, NO_VALUE, YES
from optmodels.reading.mapping import TableMapping
from optmodels.reading.sources.sheets import Sheet, cells_of, text_of

MOST_ROWS = 20_000
_MOST_CELLS = 200


@dataclass(frozen=True)
class Sample:
    sheet: Sheet
    rows: Ints

    @classmethod
    def under(cls, heading: Heading) -> "Sample":
        first = heading.last_row + 1
        return cls(
            heading.sheet, np.arange(first, min(len(heading.sheet.cells), first + MOST_ROWS))
        )

    @classmethod
    def of(cls, mapping: TableMapping) -> "Sample":
        return cls(mapping.sheet, mapping.rows[:MOST_ROWS])

    def cells(self, position: int) -> list[str]:
        different, which = self.sheet.distinct(self.rows, position)
        return cells_of(list(map(text_of, different)))[which].tolist()

    def texts(self, position: int) -> list[str]:
        """The first cells that have a value."""
        texts = map(text_of, self.sheet.cells[self.rows, position])
        return list(islice((t for t in texts if t and not NO_VALUE.fullmatch(t)), _MOST_CELLS))

    def shown(self, position: int) -> str:
        return examples(self.texts(position)) or "all blank"

    def numbers(self, position: int) -> Floats:
        """Read a column as numbers, ignoring units and ambiguous decimal marks. Others are NaN."""
        cells = self.cells(position)
        found = {text: numeral(text) for text in set(cells)}
        values = {t: next(iter(one.values.values())) if one else np.nan for t, one in found.items()}
        return np.array([values[text] for text in cells], float)

    def suits(self, position: int, kind: Kind) -> bool:
        """Whether most of the column's cells are of this kind."""
        texts = self.texts(position)
        return 2 * sum(_is_of_kind(text, kind) for text in texts) > len(texts)

    def fills(self, position: int, other: int) -> bool:
        """Whether this column has a value above 0 in some row in which the other has none."""
        return bool(((self.numbers(position) > 0) & ~(self.numbers(other) > 0)).any())

    def has_dates(self, position: int) -> bool:
        """Whether most cells are dates. A short number, such as a year, does not count."""
        texts = self.texts(position)
        periods = (any_period(text) for text in texts if len(text) > 5)
        return 2 * sum(bool(each and each.scale != NUMBERS) for each in periods) > len(texts)


@lru_cache(maxsize=4096)
def _is_of_kind(text: str, kind: Kind) -> bool:
    if kind is Kind.PERIOD:
        return bool(any_period(text) or month_named(text))
    if kind is Kind.FLAG:
        return bool(YES.fullmatch(text) or NO.fullmatch(text))
    found = numeral(text) if kind.numeric else None
    is_code = found and ((text[0].isalpha() and not unit_in(found.unit)) or "-" in text[1:-1])
    return not kind.numeric or bool(found and not is_code)
