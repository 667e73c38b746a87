"""Parse numbers in any country's notation, and find which decimal mark a table uses."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from optmodels.core.errors import Fault
from optmodels.reading.sources.sheets import Cells

POINT, COMMA = ".", ","

_NUMERAL = re.compile(
    r"(?P<before>[^\d]*?)"
    r"(?P<digits>[.,]?\d(?:[\d.,]|[ '](?=\d))*)(?P<exponent>[eE][-+]?\d+)?"
    r"(?P<after>.*)",
    re.ASCII,
)
_SIGNS = str.maketrans({"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", "\u2019": "'", "\0": None})


def _grammar(mark: str, group: str) -> re.Pattern[str]:
    """Match digits in groups of three, or in India's groups of two and three, with decimals."""
    grouped = rf"[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    return re.compile(rf"(?:\d*|{grouped})(?:[{mark}]\d*)?")


_GRAMMARS = {POINT: _grammar(POINT, COMMA), COMMA: _grammar(COMMA, POINT)}
_RESPELLINGS = {
    POINT: str.maketrans("", "", ", '"),
    COMMA: str.maketrans(",", ".", ". '"),
}


class Numeral(NamedTuple):
    values: dict[str, float]
    """The value under each decimal mark that makes the digits a number."""
    unit: str
    """The text before and after the digits."""

    @property
    def ambiguous(self) -> bool:
        return len(set(self.values.values())) > 1


def numeral(text: str) -> Numeral | None:
    """Parse text like `1.234,50 €`, `(3)`, `12-` or `3 weeks`. Return None if it has no number."""
    if not text.isascii() or "\0" in text:
        if any(unicodedata.category(letter) == "No" for letter in text):
            return None  # Normalising would turn 1½ or 10³ into other numbers.
        text = unicodedata.normalize("NFKC", text).translate(_SIGNS)
    found = _NUMERAL.fullmatch(text.strip())
    if found is None:
        return None
    digits, exponent = found["digits"], found["exponent"] or ""
    before = found["before"]
    after = found["after"].removeprefix("-") if _has_dash_for_cents(found) else found["after"]
    if any(sign in before + after for sign in "<>≤≥~±≈?*="):
        return None
    negative = "-" in before or after.strip() == "-" or ("(" in before and ")" in after)
    values = {
        mark: (-1 if negative else 1) * float(digits.translate(_RESPELLINGS[mark]) + exponent) + 0.0
        for mark, grammar in _GRAMMARS.items()
        if grammar.fullmatch(digits)
    }
    return Numeral(values, f"{before} {after}".strip()) if values else None


def _has_dash_for_cents(found: re.Match[str]) -> bool:
    """Whether it is written like `120,-`, where the dash stands for no cents."""
    return found["digits"][-1] in ".," and found["after"].startswith("-")


def evident_marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks of those texts that are numbers under one mark only."""
    numerals = (numeral(text) for text in set(texts) if POINT in text or COMMA in text)
    return {
        mark
        for found in numerals
        if found and len(found.values) == 1 and not any(map(str.isalpha, found.unit))
        for mark in found.values
    }


_MARKS = {"point": POINT, "comma": COMMA}


@dataclass
class NumberStyle:
    """What is known of a table's decimal mark."""

    setting: str | None
    separator: str | None = None
    """The separator of a text file. Documents and typed values count as separated by commas."""
    columns: Callable[[], Iterable[Cells]] = tuple
    """The first cells of the table's numeric columns."""
    is_typed: bool = False
    """Whether the value comes from a flag, where the mark is a point."""
    is_declared: bool = False
    """Whether the table is in our own format, whose mark is a point unless its cells differ."""
    if_ambiguous: Callable[[Fault, Numeral, str | None], None] = lambda *_: None
    """This is called for a number that can be read in two ways, before it is refused."""

    @property
    def demanded(self) -> str | None:
        return _MARKS.get(self.setting or "")

    def mark(self, cells: Cells, ambiguous: str) -> str | None:
        """Find the mark for text like `1,234`: from the setting, column, table or separator."""
        if self.demanded or self.is_typed:
            return self.demanded or POINT
        if shown := _shown_in(cells) or self._shown:
            return min(shown) if len(shown) == 1 else None
        is_english = self.separator == COMMA and (
            self.is_declared or COMMA not in ambiguous or ambiguous[0] in "$£"
        )
        return POINT if is_english else None

    @cached_property
    def _shown(self) -> set[str]:
        return set().union(*map(_shown_in, self.columns()))


def _shown_in(cells: Cells) -> set[str]:
    return evident_marks(cell for cell in cells if type(cell) is str)
