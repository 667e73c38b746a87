"""Numbers and text as people read them."""

import math
import re

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def number(value: float, digits: int = 4) -> str:
    """With thousands separators, and decimals only up to this many significant digits."""
    if value == 0 or not math.isfinite(value):
        return f"{abs(value) if value == 0 else value:g}"
    if abs(value) < 1e-6:
        return f"{value:.2g}"
    decimals = max(digits - 1 - math.floor(math.log10(abs(value))), 0)
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def money(value: float, currency: str | None) -> str:
    """Such as `EUR 872,000`, with cents only where they matter."""
    whole = abs(value) >= 1000 or value == round(value)
    amount = f"{value:,.0f}" if whole else f"{value:,.2f}" if abs(value) >= 1 else number(value, 3)
    return f"{currency} {amount}" if currency else amount


def percent(share: float, digits: int = 4) -> str:
    """Never 0% or 100% of a share that is neither."""
    if 0 < share < 1e-6:
        return "<0.0001%"
    if 1 - 1e-8 < share < 1 - 1e-13:
        return ">99.999999%"
    while share <= 1 - 1e-8 and number(100 * share, digits) == "100":
        digits += 1
    return f"{number(100 * share, digits)}%"


def counted(count: float, noun: str) -> str:
    """Such as `1 part` or `1,200 parts`."""
    return f"{number(count)} {noun}{'' if count == 1 else 's'}"


def printable(text: str) -> str:
    """On one line, and without the control characters that a terminal would obey."""
    return _CONTROL.sub(lambda found: " " if found[0].isspace() else "\ufffd", text)
