"""Numbers and text as people read them."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from optmodels.core.per_state import per_state_text

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_LONGEST_QUOTE = 60


def number(value: float, digits: int = 4) -> str:
    """Format with thousands separators, and with decimals only up to so many significant digits."""
    if value == 0 or not math.isfinite(value):
        return f"{abs(value) if value == 0 else value:g}"
    if abs(value) < 1e-6:
        return f"{value:.2g}"
    decimals = max(digits - 1 - math.floor(math.log10(abs(value))), 0)
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def rounded(value: float, digits: int = 2) -> float:
    """Round to so many significant digits."""
    return float(f"{value:.{digits}g}")


def money(value: float, currency: str | None) -> str:
    """Format an amount such as `EUR 872,000`, with cents only where they matter."""
    whole = abs(value) >= 1000 or value == round(value)
    amount = f"{value:,.0f}" if whole else f"{value:,.2f}" if abs(value) >= 1 else number(value, 3)
    return f"{currency} {amount}" if currency else amount


def percent(share: float, digits: int = 4) -> str:
    """Format a share, with enough digits that only 0 and 1 show as 0% and 100%."""
    if 0 < share < 1e-6:
        return "<0.0001%"
    if 1 - 1e-8 < share < 1 - 1e-13:
        return ">99.999999%"
    while share <= 1 - 1e-8 and number(100 * share, digits) == "100":
        digits += 1
    return f"{number(100 * share, digits)}%"


def growth(old: float, new: float) -> str:
    """Format a relative change, such as `+12%`."""
    return f"{'+' * bool(new > old)}{number(100 * (new / old - 1), 2)}%" if old else "up from 0"


def counted(count: float, noun: str) -> str:
    """Format a count with its noun, such as `1 part` or `1,200 parts`."""
    return f"{number(count)} {noun}{'' if count == 1 else 's'}"


def printable(text: str) -> str:
    """Put text on one line, without the control characters that a terminal would obey."""
    return _CONTROL.sub(lambda found: " " if found[0].isspace() else "\ufffd", text)


def quoted(cell: object) -> str:
    """A cell in quotes, on one short line."""
    text = f"{cell:.15g}" if isinstance(cell, float) else str(cell).strip()
    text = "".join(letter if letter.isprintable() else " " for letter in text[: _LONGEST_QUOTE + 1])
    return f'"{text}"' if len(text) <= _LONGEST_QUOTE else f'"{text[:_LONGEST_QUOTE]}..."'


def listed(words: Sequence[object], conjunction: str = "and", most: int = 12) -> str:
    """Join words as in `a, b and c`, or `a, b and 7 more`."""
    texts = [str(word) for word in words[:most]]
    if len(words) > most:
        texts.append(f"{len(words) - most:,} more")
    return f" {conjunction} ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))


def gap_text(gap: float) -> str:
    """Format a gap to two digits, rounded up so that the proof is never overstated."""
    if gap == 0:
        return "0%"
    step = 10.0 ** (math.floor(math.log10(gap)) - 1)
    return percent(max(math.ceil(gap / step - 1e-9) * step, 1e-6))


def heading(key: str) -> str:
    """A result's key as a header: `fill_rate` is `Fill rate`."""
    return key[:1].upper() + key[1:].replace("_", " ")


def as_text(value: Any) -> str:
    """Any cell as text. Thresholds are written as the plan's reader takes them."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Mapping):
        if all(item is None or isinstance(item, int) for item in value.values()):
            return per_state_text(value)
        return "; ".join(f"{key}={as_text(item)}" for key, item in value.items())
    if isinstance(value, list):
        return ", ".join(map(as_text, value))
    return f"{value:.12g}" if isinstance(value, float) else str(value)
