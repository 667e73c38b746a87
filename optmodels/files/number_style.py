"""Whether a table's numbers have a decimal point or a decimal comma."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from optmodels.files.numerals import COMMA, POINT, proven_marks
from optmodels.files.sheets import Cells

_MARKS = {"point": POINT, "comma": COMMA}
_SAMPLED_CELLS = 2_000


class Mark(NamedTuple):
    sign: str | None
    """None where the user has to say."""
    guessed: bool = False


@dataclass
class NumberStyle:
    setting: str | None
    separator: str | None = None
    """Of a text file. Typed values count as separated by commas, as they use points."""
    columns: Callable[[], Iterable[Cells]] = tuple
    """The table's numeric columns."""

    @property
    def demanded(self) -> str | None:
        return _MARKS.get(self.setting or "")

    def mark(self, cells: Cells, doubtful: str) -> Mark:
        """For such as `1,234`: by the setting, the column, the table, or else the separator."""
        if self.demanded:
            return Mark(self.demanded)
        if shown := _shown_in(cells) or self._shown:
            return Mark(min(shown) if len(shown) == 1 else None)
        if self.separator == COMMA:
            return Mark(POINT, guessed=COMMA in doubtful)
        return Mark(None if COMMA in doubtful or self.separator == ";" else POINT, guessed=True)

    @cached_property
    def _shown(self) -> set[str]:
        return set().union(*(_shown_in(cells[:_SAMPLED_CELLS]) for cells in self.columns()))


def _shown_in(cells: Cells) -> set[str]:
    return proven_marks(cell for cell in cells if type(cell) is str)
