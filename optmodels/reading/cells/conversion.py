"""Bringing every duration and rate to one time unit, and every amount to one currency."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from optmodels.core.schema import Column, Kind
from optmodels.core.text import listed
from optmodels.core.units import SECONDS
from optmodels.reading.cells.values import Values


class Reading(NamedTuple):
    """A column's values in the user's own units."""

    column: Column
    values: Values
    setting: str | None = None
    """The name under which it was given, if it is one value outside any table."""


def convert(column: Column, values: Values, time_unit: str | None) -> None:
    for unit, which in values.units.items():
        if unit.seconds and time_unit:
            ours, theirs = SECONDS[time_unit], unit.seconds
            if ours != theirs:
                is_duration = column.kind is Kind.DURATION or (
                    column.kind is Kind.LEVEL and not unit.per
                )
                over, under = (theirs, ours) if is_duration else (ours, theirs)
                values.array[which] = values.array[which] * over / under


def units_in_words(column: Column, values: Sequence[Values], time_unit: str | None) -> str:
    """Describe the units in which a column was read, as in `days or weeks` or `per year`."""
    times = dict.fromkeys(
        _in_words(unit.usage, unit.time or time_unit, column.kind)
        for each in values
        for unit, which in each.units.items()
        if which.any()
    )
    return listed(list(filter(None, times)), "or")


def _in_words(usage: str | None, time: str | None, kind: Kind) -> str | None:
    if kind is Kind.DURATION:
        return usage or (time and f"{time}s")
    return " ".join(filter(None, [usage, time and f"per {time}"]))


def exchange(values: Values, rates: Mapping[str, float]) -> None:
    """Multiply the amounts in each of these currencies by its rate."""
    for unit, which in values.units.items():
        if unit.currency and unit.currency in rates:
            values.array[which] *= rates[unit.currency]
