"""Comparing names as people type them."""

import difflib
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from optmodels.core.text import listed, quoted

_WORD = re.compile(r"[^\W\d_]+|(?:(?<![\w.])\.)?\d+(?:[.,]\d+)*|[#%/$€£¥₹₩₽₺]")
_CAMEL_HUMP = re.compile(r"(?<=[a-z]{2})(?=[A-Z])")
_SAME_WORDS = {
    "#": "no",
    "nr": "no",
    "num": "no",
    "number": "no",
    "qty": "quantity",
    "minimum": "min",
    "maximum": "max",
    "avg": "mean",
    "average": "mean",
}
_MOST_COMPARED = 5_000


@lru_cache(maxsize=4096)
def words(text: str) -> tuple[str, ...]:
    """The words, numbers and unit signs in a text, in lower case."""
    spaced = _CAMEL_HUMP.sub(" ", unicodedata.normalize("NFKC", text)).casefold()
    return tuple(_SAME_WORDS.get(word, word) for word in _WORD.findall(spaced))


def squeezed(text: str) -> str:
    """Reduce a name to its words, without case, spacing or punctuation."""
    return "".join(word for word in words(text) if word != "/")


def nearest(name: str, names: Iterable[str], likeness: float = 0.6) -> str | None:
    known = {squeezed(known): known for known, _ in zip(names, range(_MOST_COMPARED), strict=False)}
    close = difflib.get_close_matches(squeezed(name), known, n=1, cutoff=likeness)
    return known[close[0]] if close else None


def suggestion(name: str, names: Iterable[str]) -> str:
    """Suggest the nearest name in a sentence, or else list all the names."""
    choices = list(names)
    if close := nearest(name, choices):
        return f"Did you mean {quoted(close)}?"
    return f"Choose from {listed([quoted(choice) for choice in choices[:1000]], 'or', 20)}."
