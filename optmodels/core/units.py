"""The units of time, and how a number is shown with its unit."""

from dataclasses import dataclass

from optmodels.core.problem import Problem
from optmodels.core.schema import Kind
from optmodels.core.text import money, number, percent

_DAY = 86_400
SECONDS = {
    "second": 1,
    "minute": 60,
    "hour": 3_600,
    "day": _DAY,
    "week": 7 * _DAY,
    "month": 365 * _DAY // 12,
    "quarter": 365 * _DAY // 4,
    "year": 365 * _DAY,
}
USAGES = ("FH", "OH", "hours", "km", "miles", "cycles")
"""What wears a part: flight hours, operating hours, hours of either kind, and so on."""


@dataclass(frozen=True)
class Amount:
    """A number that brings its own kind, for a column whose rows measure different things."""

    value: float
    kind: Kind = Kind.NUMBER
    time_unit: str | None = None
    """The amount's unit of time, if that is not the problem's."""
    digits: int = 4


@dataclass(frozen=True)
class Units:
    currency: str | None = None
    time_unit: str | None = None

    @classmethod
    def of(cls, problem: Problem) -> "Units":
        return cls(problem.settings["currency"], problem.settings["time_unit"])

    def text(self, value: float, kind: Kind, digits: int = 4) -> str:
        """A number with its unit, as it stands in a sentence."""
        if kind is Kind.MONEY:
            return money(value, self.currency)
        if kind is Kind.SPENDING:
            return f"{money(value, self.currency)} per {self.time_unit or 'unit of time'}"
        if kind is Kind.DURATION and self.time_unit:
            return self._duration(value, self.time_unit, digits)
        if kind is Kind.SHARE:
            return percent(value, digits)
        return " ".join(filter(None, [number(value, digits), self.label(kind)]))

    def stated(self, value: float, kind: Kind, time_unit: str | None) -> Amount:
        """Convert a rate or a duration to the unit of time that the user wrote."""
        if not (kind.timed and time_unit and self.time_unit):
            return Amount(value, kind)
        ratio = SECONDS[time_unit] / SECONDS[self.time_unit]
        return Amount(value * ratio if kind is Kind.RATE else value / ratio, kind, time_unit)

    def of_amount(self, amount: Amount) -> "Units":
        return Units(self.currency, amount.time_unit or self.time_unit)

    def said(self, amount: Amount, digits: int | None = None) -> str:
        """Format an amount in its own unit of time, such as `4 a week`."""
        units, digits = self.of_amount(amount), digits or amount.digits
        if amount.kind is Kind.RATE and units.time_unit:
            return f"{number(amount.value, digits)} {units.each_time}"
        return units.text(amount.value, amount.kind, digits)

    def rate(self, value: float, digits: int = 4) -> str:
        """Format a rate; per year if it is below one in the problem's unit of time."""
        if self.time_unit is None:
            return f"{number(value, digits)} per unit of time"
        unit = "year" if value < 1 else None
        return self.said(self.stated(value, Kind.RATE, unit), digits)

    @property
    def each_time(self) -> str:
        return f"{'an' if self.time_unit == 'hour' else 'a'} {self.time_unit}"

    def cell(self, value: float, kind: Kind, unit: str | None, digits: int = 4) -> str:
        """Format a cell whose unit, such as flight hours or `%`, comes from `Table.cell_units`."""
        if unit in USAGES:
            per_time = self.label(kind) if kind is Kind.RATE else None
            return " ".join(filter(None, [number(value, digits), unit, per_time]))
        return self.text(value, Kind.SHARE if unit == "%" else kind, digits)

    @staticmethod
    def _duration(value: float, unit: str, digits: int) -> str:
        """Format a duration; in days or hours if it is less than one of its own unit."""
        for shorter in ("day", "hour"):
            if 0 < value < 1 - 1e-9 and SECONDS[shorter] < SECONDS[unit]:
                value, unit = value * SECONDS[unit] / SECONDS[shorter], shorter
        text = number(value, digits)
        return f"{text} {unit}{'' if text == '1' else 's'}"

    def label(self, kind: Kind) -> str | None:
        if kind is Kind.DURATION and self.time_unit:
            return f"{self.time_unit}s"
        if kind is Kind.RATE and self.time_unit:
            return f"per {self.time_unit}"
        if kind is Kind.SPENDING and self.time_unit:
            return f"{self.currency or ''} per {self.time_unit}".strip()
        return self.currency if kind is Kind.MONEY else None

    def header(self, name: str, kind: Kind) -> str:
        """Add the unit to a header in brackets, unless the header already has one."""
        label = self.label(kind)
        stated = not label or label in name or "(" in name or " per " in name
        return name if stated else f"{name} ({label})"
