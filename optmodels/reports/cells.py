"""How a value stands in a table: the same in the terminal, the workbook and the page."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from optmodels.files.per_state import per_state_text
from optmodels.files.units import SECONDS
from optmodels.reports import words
from optmodels.reports.view import Section
from optmodels.rows import Values, plain_column
from optmodels.schema import Kind

_SAMPLE = 2000


@dataclass(frozen=True)
class Amount:
    """A number that brings its own kind, for a column whose rows measure different things."""

    value: float
    kind: Kind = Kind.NUMBER


@dataclass(frozen=True)
class Units:
    currency: str | None = None
    time_unit: str | None = None

    def text(self, value: float, kind: Kind, digits: int = 4) -> str:
        """A number with its unit, as it stands in a sentence."""
        if kind is Kind.MONEY:
            return words.money(value, self.currency)
        if kind is Kind.SPENDING:
            return f"{words.money(value, self.currency)} per {self.time_unit or 'unit of time'}"
        if kind is Kind.DURATION and self.time_unit:
            return self._duration(value, self.time_unit, digits)
        if kind is Kind.SHARE:
            return words.percent(value, digits)
        return " ".join(filter(None, [words.number(value, digits), self.label(kind)]))

    @staticmethod
    def _duration(value: float, unit: str, digits: int) -> str:
        """In a shorter unit, if it is less than one of its own."""
        for shorter in ("day", "hour"):
            if 0 < value < 1 and SECONDS[shorter] < SECONDS[unit]:
                value, unit = value * SECONDS[unit] / SECONDS[shorter], shorter
        text = words.number(value, digits)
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
        """With the unit in brackets, unless the name has one."""
        label = self.label(kind)
        stated = not label or label in name or "(" in name or " per " in name
        return name if stated else f"{name} ({label})"


@dataclass(frozen=True)
class Layout:
    """One column. Its numbers share their decimals, so that they line up."""

    header: str
    kind: Kind
    numeric: bool
    decimals: int
    units: Units

    def text(self, value: Any) -> str:
        if isinstance(value, Amount):
            return self.units.text(value.value, value.kind)
        if not (self.numeric and is_number(value)):
            return as_text(value)
        if self.kind is Kind.SHARE:
            return f"{100 * value + 0.0:,.{self.decimals}f}%"
        return f"{value + 0.0:,.{self.decimals}f}"


def layouts(section: Section, units: Units) -> list[Layout]:
    """How to show each column of a table."""
    return [
        _layout(name, values, section.kinds.get(name, Kind.NUMBER), units)
        for name, values in section.rows.columns.items()
    ]


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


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


def heading(key: str) -> str:
    """A result's key as a header: `fill_rate` is `Fill rate`."""
    return key[:1].upper() + key[1:].replace("_", " ")


def _layout(name: str, values: Values, kind: Kind, units: Units) -> Layout:
    if isinstance(values, np.ndarray) and values.dtype.kind in "fiu":
        numbers, numeric = values[np.isfinite(values)].astype(float), True
    else:
        sample = [value for value in plain_column(values[:_SAMPLE]) if value is not None]
        numbers = np.array([value for value in sample if is_number(value)], float)
        numeric = len(numbers) > 0 or any(isinstance(value, Amount) for value in sample)
    return Layout(units.header(name, kind), kind, numeric, decimals_for(numbers, kind), units)


def decimals_for(numbers: Any, kind: Kind, digits: int = 3) -> int:
    """Enough for these digits of a typical value, and no more than any of them needs."""
    sizes = np.abs(numbers[numbers != 0]) * (100 if kind is Kind.SHARE else 1)
    if not len(sizes):
        return 0
    typical = float(np.median(sizes))
    if kind in (Kind.MONEY, Kind.SPENDING) and sizes.max() >= 0.1:
        return 0 if typical >= 1000 or np.allclose(sizes, sizes.round(), 0, 1e-6) else 2
    finest = max(4, digits - 1 - math.floor(math.log10(sizes.max())))
    most = min(max(digits - 1 - math.floor(math.log10(typical)), 0), finest, 9)
    if kind is Kind.SHARE:
        most = max(most, 2 if typical > 90 else 1)
    return next((d for d in range(most) if np.allclose(sizes, sizes.round(d), 1e-12, 0)), most)
