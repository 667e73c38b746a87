"""Units of time, usage and money, as they stand in cells and headers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from optmodels.core.schema import Kind
from optmodels.core.spelling import words
from optmodels.core.units import SECONDS, USAGES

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
    "day": "d dy tag tage jour jours día días",
    "week": "w wk wks woche wochen semaine semaines semana semanas",
    "month": "mo mos mon mth mths monat monate mois mes meses",
    "quarter": "qtr qtrs",
    "year": "y yr yrs annum jahr jahre año años",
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
_CURRENCY = "|".join(map(re.escape, _CURRENCIES))
_THOUSANDS_OF = re.compile(
    rf"(?<!per )(?<!/ )(?<!\S)(?:(?:t|(?:1[.,]?)?000 |thousands? )({_CURRENCY})"
    rf"|({_CURRENCY}) (?:000(?: s)?|thousands?))(?!\S)"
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
_PIECES = "(?:ea|each|pcs?|pieces?|units?|items?|spares?|quantity)"
_TIME = f"(?:calendar )?(?P<time>{'|'.join(TIME_WORDS)}|(?<=\\d )m)"
_NUMBER = r"(?P<number>[\d.,]+)"
_LAST = "(?:last|past|previous|prior|rolling|trailing)"


@dataclass(frozen=True)
class Unit:
    time: str | None = None
    per: float | None = None
    """For a rate, the number of `time` that it is counted over."""
    currency: str | None = None
    percent: bool = False
    usage: str | None = None
    """One of `USAGES`."""
    pieces: float | None = None
    """The number of pieces that one price is for."""
    thousands: bool = False
    is_window: bool = False
    """Whether the value is a total over a past time, such as the last 12 months."""
    is_value: bool = False
    """Whether the value is money in a currency that is not named."""
    is_mean: bool = False
    is_total: bool = False

    @property
    def seconds(self) -> float | None:
        return None if self.time is None else SECONDS[self.time] * (self.per or 1)

    @property
    def is_money(self) -> bool:
        return self.is_value or self.currency is not None

    @property
    def is_scaled_money(self) -> bool:
        """Whether the currency has a factor, as kEUR does."""
        name = self.currency or ""
        return name[:1] in ("k", "M") and name[1:] in _CURRENCIES.values()

    def within(self, header: "Unit") -> "Unit":
        """Complete a cell's unit by its header's, for whatever the cell does not say."""
        timed = self if self.time or (self.usage and not header.per) else header
        return Unit(
            timed.time,
            timed.per,
            self.currency or header.currency,
            self.percent or header.percent,
            self.usage or (header.usage if self.per or not self.time else None),
            self.pieces or header.pieces,
            self.thousands or header.thousands,
            is_value=self.is_value or header.is_value,
        )

    def suits(self, kind: Kind) -> bool:
        if (self.is_window or self.is_value or self.is_total) and kind is not Kind.RATE:
            return False
        if self.thousands and kind not in (Kind.COUNT, Kind.RATE):
            return False
        if self.pieces and kind is not Kind.MONEY:
            return False
        if kind is Kind.LEVEL:
            return True
        if self.percent:
            return kind is Kind.SHARE
        if self.currency and kind not in (Kind.MONEY, Kind.RATE, Kind.NUMBER):
            return False
        return not self.time or kind is Kind.RATE or (kind is Kind.DURATION and not self.per)


NO_UNIT = Unit()


def unit_named(name: str, kind: Kind, header: Unit) -> Unit:
    """A header's unit, overruled by a setting such as `lead_time_unit`."""
    if kind is Kind.SHARE:
        return replace(header, percent=name == "percent")
    if name in USAGES:
        return Unit(usage=name).within(header)
    if kind is Kind.RATE:
        return (rate_unit(name) or NO_UNIT).within(header)
    if name not in SECONDS:
        return Unit("day", 7 / 5).within(header)  # A working day, of five in a week.
    return Unit(name).within(header)


def rate_unit(text: str) -> Unit | None:
    """Parse the time that a rate counts over, such as `year`, `yearly` or `36 months`."""
    unit = unit_in(f"per {text}") or unit_in(text)
    return unit if unit and unit.per else None


def _phrase(pattern: str, **says: object) -> tuple[re.Pattern[str], dict[str, object]]:
    return re.compile(f"(?:in |of )?(?:{pattern}) "), says


_PHRASES = (
    _phrase(f"(?:/|per|pro|par|por|an?|every) (?:{_NUMBER} )?{_TIME}", per=1.0),
    _phrase(f"(?P<time>{'|'.join(ADVERBS)})", per=1.0),
    _phrase(_TIME),
    _phrase(f"(?P<currency>{'|'.join(map(re.escape, _CURRENCIES))})"),
    _phrase("%|percent|pct", percent=True),
    _phrase(f"(?:/|per) (?P<pieces>[\\d.,]+)(?: {_PIECES})?"),
    _phrase(f"(?:(?:/|per|an?) )?{_PIECES}|calendar|optional|required|us"),
    _phrase("mean", is_mean=True),
)
_HEADER_PHRASES = (
    _phrase(f"(?:over |for )?(?:the )?(?:{_LAST} |[lrt] )?{_NUMBER} {_TIME}", is_window=True),
    _phrase(f"(?:over |for )?(?:the )?{_LAST} {_TIME}", is_window=True),
    _phrase(r"(?P<since>20\d\d) (?:to )?(?P<until>20\d\d)", is_window=True, time="year"),
    _phrase(r"[lrt]tm|ly|(?:fy |year )?20\d\d(?: / \d\d)?|fy \d\d", is_window=True, time="year"),
    *_PHRASES,
    _phrase("thousands?|(?:x )?1[.,]?000|000(?: s)?", thousands=True),
    _phrase("value|spend|spending", is_value=True),
    _phrase("total|sum", is_total=True),
)


@lru_cache(maxsize=1024)
def unit_in(text: str, in_header: bool = False) -> Unit | None:
    """The unit that this whole text is, such as `EUR per week`; None if it is something else."""
    return unit_of(words(text), in_header)


def split_usage(text: str) -> tuple[str | None, str]:
    """The unit of usage that a text names, and the words that are left."""
    spaced = " ".join(words(text))
    if found := _USAGE.search(spaced):
        return found.lastgroup, spaced[: found.start()] + spaced[found.end() :]
    return None, text


@lru_cache(maxsize=4096)
def unit_of(tokens: tuple[str, ...], in_header: bool = False) -> Unit | None:
    """Parse words as a unit. Each must belong to a phrase, and no two phrases may disagree."""
    text, at = _joined(tokens), 0
    said: dict[str, Any] = {}
    window: dict[str, Any] = {}
    while at < len(text):
        phrases = _HEADER_PHRASES if in_header else _PHRASES
        matches = ((found, says) for phrase, says in phrases if (found := phrase.match(text, at)))
        if not (match := next(matches, None)) or (says := _fields_of(*match)) is None:
            return None
        if window and says.get("is_window"):
            return None
        slots = window if says.get("is_window") else said
        if any(slots.setdefault(slot, value) != value for slot, value in says.items()):
            return None
        at = match[0].end()
    if window and not said.get("per"):
        if said.get("is_mean") or "time" in said:
            return None  # A mean over the last year may be one per month.
        said |= window
    return Unit(**said)


def _fields_of(found: re.Match[str], says: dict[str, object]) -> dict[str, object] | None:
    parts, says = found.groupdict(), dict(says)
    if time := parts.get("time"):
        says["time"] = (TIME_WORDS | ADVERBS).get(time, "month")
    if "time" in says:
        says.setdefault("per", 1.0 if says.get("is_window") else None)
    if parts.get("since"):
        says["per"] = years = float(parts["until"]) - float(parts["since"]) + 1
        if years < 3:
            return None  # 2023-2024 may be one fiscal year.
    if currency := parts.get("currency"):
        says["currency"] = _CURRENCIES[currency]
    for group, slot in (("number", "per"), ("pieces", "pieces")):
        if digits := parts.get(group):
            says[slot] = _amount(digits)
            if not says[slot]:
                return None
    return says


def _amount(digits: str) -> float | None:
    """Parse a number within a unit. Three digits after a mark are thousands."""
    if re.fullmatch(r"[1-9]\d{0,2}(?:[.,]\d{3}){1,3}", digits, re.ASCII):
        return float(re.sub(r"\D", "", digits))
    is_number = re.fullmatch(r"\d{0,12}(?:[.,]\d{1,12})?", digits, re.ASCII)
    return float(digits.replace(",", ".")) if is_number else None


def same_currency(one: str, other: str) -> bool:
    """Whether two names can mean the same currency, as `$` and `CAD` can."""
    one, other = (_CURRENCIES.get(name.lower(), name) for name in (one, other))
    return (
        one == other
        or one in _SHARED_SIGNS.get(other, "").split()
        or other in _SHARED_SIGNS.get(one, "").split()
    )


def _joined(tokens: Sequence[str]) -> str:
    """Join words with a space after each, and normalise `p.a.`, `1/week` and `k €`."""
    text = re.sub(r"(\bp ?a|/ a)$", "/ year", " ".join(tokens))
    text = re.sub(r"^1 /", "/", text)
    text = _THOUSANDS_OF.sub(lambda found: f"k{found[1] or found[2]}", text)
    text = re.sub(rf"\b([km]) (?=(?:{_CURRENCY})(?: |$))", r"\1", text)
    return f"{text} " if text else ""
