"""How a value stands in a table: the same in the terminal, the workbook and the page."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from optmodels.core.rows import Values, plain_column
from optmodels.core.schema import Kind
from optmodels.core.text import as_text
from optmodels.core.units import Amount, Units
from optmodels.core.view import Section

_SAMPLE = 2000


@dataclass(frozen=True)
class Layout:
    """The format of one column. Its numbers have the same decimals, so that they line up."""

    header: str
    kind: Kind
    numeric: bool
    decimals: int
    units: Units

    def text(self, value: Any) -> str:
        if isinstance(value, Amount):
            return self.units.said(value)
        if self.kind is Kind.TEXT or not (self.numeric and is_number(value)):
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


def _layout(name: str, values: Values, kind: Kind, units: Units) -> Layout:
    if isinstance(values, np.ndarray) and values.dtype.kind in "fiu":
        numbers, numeric = values[np.isfinite(values)].astype(float), True
    else:
        sample = [value for value in plain_column(values[:_SAMPLE]) if value is not None]
        numbers = np.array([value for value in sample if is_number(value)], float)
        numeric = len(numbers) > 0 or any(isinstance(value, Amount) for value in sample)
        numeric = numeric and (kind is not Kind.TEXT or len(numbers) == len(sample))
    return Layout(units.header(name, kind), kind, numeric, decimals_for(numbers, kind), units)


def decimals_for(numbers: Any, kind: Kind, digits: int = 3) -> int:
    """Choose decimals that show so many digits of a typical value, and no more than any needs."""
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
