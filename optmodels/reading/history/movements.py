"""What a ledger's movement types mean: SAP's usual numbers, plain words, and the user's lists."""

import re
from collections.abc import Mapping
from typing import Any

from optmodels.core.spelling import squeezed, words

ISSUE, REVERSAL, OTHER = "demand", "reversal", "left out"
LISTS = {"issue_types": ISSUE, "reversal_types": REVERSAL, "other_types": OTHER}
BLANK = "(blank)"

_SAP_ISSUES = (201, 221, 231, 241, 251, 261, 281, 291, 601)
"""To a cost centre, project, sales order, asset, sale, order, network, account or customer.
The next number reverses each."""
_SAP_OTHERS = re.compile(r"[13457]\d\d|6[47]\d|65\d")
"""Receipts, transfers, scrapping, opening stock, differences in counting, and returned sales."""
_WORDS = {
    OTHER: r"^in$|\b(?:stock in|goods in|inbound|recei\w+|rcpt|grn?|purchase\w*|po|vendor|supplier"
    r"|transfer\w*|xfer|move|relocat\w+|\w*adj\w*|count(?:ing)?|stocktak\w+|physical|opening|initial"
    r"|balance|we|rec|from repair|unserviceable|core|wareneingang|umbuchung"
    r"|umlagerung|inventur)\b",
    REVERSAL: r"^re gi\b|\b(?:revers\w+|cancel\w*|return\w*|storno|rückgabe)\b",
    ISSUE: r"^out$|\b(?:stock out|goods out|outbound|iss|issue[ds]?|gi|consum\w+|usage|used?|demand"
    r"|withdraw\w*|removal|sales?|wa|warenausgang|verbrauch|entnahme)\b",
}
"""In the order of trial, as a reversed receipt is no reversed issue."""


class MovementTypes:
    def __init__(self, settings: Mapping[str, Any]) -> None:
        self.listed = {
            _key(name): role
            for setting, role in LISTS.items()
            for name in re.split(r"[;,]|(?<=\d) +(?=\w*\d)", settings[setting] or "")
            if name.strip()
        }

    def role(self, text: str) -> str | None:
        """By the whole text, by the code that it starts with, or by its words."""
        code = next(iter(text.split()), "")
        if role := self.listed.get(_key(text)) or self.listed.get(_key(code)):
            return role
        if re.fullmatch(r"\d{3}", code, re.ASCII):
            if int(code) in _SAP_ISSUES or int(code) - 1 in _SAP_ISSUES:
                return ISSUE if int(code) in _SAP_ISSUES else REVERSAL
            if _SAP_OTHERS.fullmatch(code):
                return OTHER
        spaced = " ".join(words(text))
        return next((role for role, pattern in _WORDS.items() if re.search(pattern, spaced)), None)


def type_name(text: str) -> str:
    """A code may have been saved as a number, such as `261.0`."""
    is_number = re.fullmatch(r"\d+(?:[.,]0+|[.,]?\d*[eE]\+?\d\d?)", text, re.ASCII)
    return f"{float(text.replace(',', '.')):.15g}" if is_number else text or BLANK


def _key(name: str) -> str:
    return squeezed(name) or name.strip()
