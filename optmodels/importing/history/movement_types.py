"""What a ledger's movement types mean: SAP's usual numbers, plain words, and the user's lists."""

import re
from collections.abc import Mapping
from typing import Any

from evaluators.arrays import Floats
from optmodels.core.spelling import squeezed, words

ISSUE, REVERSAL, OTHER = "demand", "reversal", "left out"
LISTS = {"issue_types": ISSUE, "reversal_types": REVERSAL, "other_types": OTHER}
BLANK = "(blank)"

_SAP_ISSUES = (201, 221, 231, 241, 251, 261, 281, 291, 601)
"""SAP's issues to a cost centre, project, sales order, asset, sale, order, network, account or
customer. The next number reverses each."""
_SAP_OTHERS = re.compile(r"[13457]\d\d|6[47]\d|65\d")
"""Receipts, transfers, scrapping, opening stock, differences in counting, and returned sales."""
_WORDS = {
    OTHER: r"^in$|\b(?:stock in|goods in|inbound|recei\w+|rcpt|grn?|purchase\w*|po|vendor|supplier"
    r"|transfer\w*|xfer|move|relocat\w+|\w*adj\w*|count(?:ing)?|stocktak\w+|physical|opening|initial"
    r"|balance|we|rec|from repair|unserviceable|core|wareneingang|umbuchung"
    r"|umlagerung|inventur|zugang|entr[ée]e|entrada|restock\w*|install\w*"
    r"|verschrott\w*|scrap\w*|sampling|inv ?diff\w*|whse|tf|tr|write ?off)\b",
    REVERSAL: r"^re (?:gi|for)\b|\b(?:revers\w+|cancel\w*|return\w*|storno|rückgabe)\b",
    ISSUE: r"^out$|\b(?:stock out|goods out|outbound|iss|issue[ds]?|gi|consum\w+|usage|used?|demand"
    r"|withdraw\w*|removal|sales?|wa|warenausgang|verbrauch|entnahme"
    r"|abgang|sortie|salida)\b",
}
"""They are tried in this order, since a reversed receipt is not a reversed issue."""
_LETTERS = {"i": ISSUE, "o": ISSUE, "h": ISSUE, "-": ISSUE, "r": OTHER, "s": OTHER, "+": OTHER}
_SEPARATOR = re.compile(r"[;,]|(?<=\d) +(?=\w*\d)")


class MovementTypes:
    def __init__(self, settings: Mapping[str, Any]) -> None:
        self.listed = {
            _key(name): effect
            for setting, effect in LISTS.items()
            for name in _SEPARATOR.split(settings[setting] or "")
            if name.strip()
        }

    def stated(self, text: str) -> str | None:
        """Look a type up in the user's lists, by its whole text or by its leading code."""
        return self.listed.get(_key(text)) or self.listed.get(_key(next(iter(text.split()), "")))

    def effect(self, text: str) -> str | None:
        """Classify a type by the user's lists, by SAP's numbers, or by its words."""
        code = next(iter(text.split()), "")
        if effect := self.stated(text):
            return effect
        if re.fullmatch(r"\d{3}", code, re.ASCII):
            # An even number reverses the one before it, and is left out with it.
            if int(code) % 2 == 0 and (undone := self.effect(f"{int(code) - 1:03}")):
                return REVERSAL if undone == ISSUE else OTHER
            if int(code) in _SAP_ISSUES:
                return ISSUE
            if _SAP_OTHERS.fullmatch(code):
                return OTHER
        spaced = " ".join(words(text))
        return next(
            (effect for effect, pattern in _WORDS.items() if re.search(pattern, spaced)), None
        )


def likely_effect(name: str, total: float, totals: Floats, is_place: bool) -> str | None:
    """Suggest what an unknown type is: by its letter, its sign, or the place that it names."""
    if is_place:
        is_used = re.search(r"custom|product|consum|work|job|line", name, re.IGNORECASE)
        is_store = re.search(
            r"stock|store|\bwh|main\b|rack|bin|lager|vendor|scrap", name, re.IGNORECASE
        )
        return OTHER if is_store else ISSUE if is_used or name == BLANK else None
    if totals.min() < 0 < totals.max():
        return ISSUE if total < 0 else OTHER
    return _LETTERS.get(name.casefold())


def list_entry(name: str) -> str:
    """The name in a form that a list such as `issue_types` does not split."""
    return _key(name) if _SEPARATOR.search(name) else name


def type_name(text: str) -> str:
    """Normalise a type's name, since a code may have been saved as a number such as `261.0`."""
    is_number = re.fullmatch(r"\d+(?:[.,]0+|[.,]?\d*[eE]\+?\d\d?)", text, re.ASCII)
    return f"{float(text.replace(',', '.')):.15g}" if is_number else text or BLANK


def _key(name: str) -> str:
    return squeezed(name) or name.strip()
