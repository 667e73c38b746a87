"""The colours of all charts, and how they write names and figures."""

from optmodels.core.schema import Kind
from optmodels.core.text import number, percent, printable
from optmodels.core.view import LONGEST_LABEL

BLUE, ORANGE, GREY, INK = "#1f5f99", "#d9730d", "#a9b4c0", "#1c2733"


def figure_text(value: float, kind: Kind, digits: int = 3) -> str:
    if kind is Kind.SHARE:
        return percent(round(value, 12), max(digits, 4) if value > 0.9 else digits)
    for size, suffix in ((1e9, "bn"), (1e6, "M")):
        if abs(value) >= size:
            return number(value / size, digits) + suffix
    return number(round(value, 12), digits)


def shortened(text: str) -> str:
    text = printable(str(text))
    return text if len(text) <= LONGEST_LABEL else text[: LONGEST_LABEL - 1] + "…"
