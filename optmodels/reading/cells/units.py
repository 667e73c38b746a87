"""Units of time, usage and money, as they stand in cells and headers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from optmodels.core.schema import Kind
from optmodels.core.spelling import words
from optmodels.core.units import SECONDS

ADVERBS = {
    "hourly": "hour",
    "daily": "day",
    "weekly": "week",
    "monthly": "month",
    "quarterly": "quarter",
    "yearly": "year",
    "annual": "year",
    "annually": "year",
}
_SHORT_FORMS = {
    "second": "sec secs",
    "minute": "min mins",
    "hour": "h hr hrs",
    "day": "d dy",
    "week": "w wk wks",
    "month": "mo mos mon mth mths",
    "quarter": "qtr qtrs",
    "year": "y yr yrs annum",
}
TIME_WORDS = {
    word: unit
    for unit, short in _SHORT_FORMS.items()
    for word in (unit, f"{unit}s", *short.split())
}
_SIGNS = {"€": "EUR", "£": "GBP", "₹": "INR", "₩": "KRW", "₽": "RUB", "₺": "TRY", "zł": "PLN"}
_SHARED_SIGNS = {
    "$": "USD AUD BRL CAD CLP HKD MXN NZD SGD TWD",
    "¥": "JPY CNY",
    "kr": "DKK ISK NOK SEK",
}
_OTHER_CODES = "AED CHF CZK HUF IDR ILS MYR PHP QAR RON SAR THB UAH ZAR"
_CODES = " ".join([*_SIGNS.values(), *_SHARED_SIGNS.values(), _OTHER_CODES])
_CURRENCIES = (
    {code.lower(): code for code in _CODES.split()}
    | _SIGNS
    | {sign: sign for sign in _SHARED_SIGNS}
    | {"euro": "EUR", "euros": "EUR", "dollars": "$", "pounds": "GBP"}
)
_CURRENCIES |= {
    prefix.lower() + word: prefix + code for word, code in _CURRENCIES.items() for prefix in "kM"
}
_HOURS = "(?:hours?|hrs?|h)"
_USAGES = {
    "FH": f"fh|(?:flight|flying|flt) ?{_HOURS}",
    "OH": f"oh|(?:operating|running|engine|op) ?{_HOURS}",
    "km": "kms?|kilomet(?:re|er)s?",
    "miles": "mi|miles?",
    "cycles": "fc|cyc|(?:flight |operating )?cycles?|landings?",
    "hours": f"{_HOURS}(?= /| per| an? )",
}
_USAGE = re.compile(rf"\b(?:{'|'.join(f'(?P<{k}>{v})' for k, v in _USAGES.items())})\b")
_IDLE = re.compile(
    "in|ea|each|pcs?|pieces?|units?|items?|spares?|quantity|calendar|mean|optional|required|us"
)


@dataclass(frozen=True)
class Unit:
    time: str | None = None
    per: float | None = None
    """For a rate, the number of `time` that it is counted over."""
    currency: str | None = None
    percent: bool = False
    usage: str | None = None
    """One of `USAGES`."""

    @property
    def seconds(self) -> float | None:
        return None if self.time is None else SECONDS[self.time] * (self.per or 1)

    def within(self, header: "Unit") -> "Unit":
        """A cell's unit, with its header's for whatever the cell does not say."""
        timed = self if self.time or (self.usage and not header.per) else header
        usage = self.usage or (header.usage if self.per or not self.time else None)
        currency = self.currency or header.currency
        return Unit(timed.time, timed.per, currency, self.percent or header.percent, usage)

    def suits(self, kind: Kind) -> bool:
        if kind is Kind.LEVEL:
            return not self.time or bool(self.per)
        if self.percent:
            return kind is Kind.SHARE
        if self.currency and kind not in (Kind.MONEY, Kind.RATE, Kind.NUMBER):
            return False
        return not self.time or kind is Kind.RATE or (kind is Kind.DURATION and not self.per)


NO_UNIT = Unit()


@lru_cache(maxsize=1024)
def unit_in(text: str) -> Unit | None:
    """The unit that this whole text is, such as `EUR per week`; None if it is something else."""
    return unit_of(words(text))


def split_usage(text: str) -> tuple[str | None, str]:
    """The unit of usage that a text names, and the words that are left."""
    spaced = " ".join(words(text))
    if found := _USAGE.search(spaced):
        return found.lastgroup, spaced[: found.start()] + spaced[found.end() :]
    return None, text


def unit_of(tokens: Sequence[str]) -> Unit | None:
    unit, per = NO_UNIT, None
    for token in _joined(tokens):
        if token in ("/", "per", "a", "an", "every"):
            per = 1.0
        elif token[0].isdigit() and per == 1:
            per = float(re.sub(r"\D", "", token))
        elif token in TIME_WORDS and not unit.time and per != 0:
            unit, per = replace(unit, time=TIME_WORDS[token], per=per), None
        elif token in ADVERBS and not unit.time:
            unit = replace(unit, time=ADVERBS[token], per=1.0)
        elif token in _CURRENCIES and not unit.currency:
            unit = replace(unit, currency=_CURRENCIES[token])
        elif token in ("%", "percent", "pct"):
            unit = replace(unit, percent=True)
        elif _IDLE.fullmatch(token) and per in (None, 1):
            per = None
        else:
            return None
    return unit if per is None else None


def same_currency(one: str, other: str) -> bool:
    """Whether they can be the same, as `$` and `CAD` can."""
    one, other = (_CURRENCIES.get(name.lower(), name) for name in (one, other))
    return (
        one == other
        or one in _SHARED_SIGNS.get(other, "").split()
        or other in _SHARED_SIGNS.get(one, "").split()
    )


def _joined(tokens: Sequence[str]) -> list[str]:
    """With one spelling for `p.a.`, `1/week` and `k €`."""
    text = re.sub(r"(\bp ?a|/ a)$", "/ year", " ".join(tokens))
    text = re.sub(r"^1 /", "/", text)
    return re.sub(r"\b([km]) (?=[€£$]|[a-z]{3}\b)", r"\1", text).split()
