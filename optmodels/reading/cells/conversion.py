"""Bringing every duration and rate to one time unit, and every amount to one currency."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from optmodels.core.errors import Fault
from optmodels.core.schema import Column, Kind
from optmodels.core.spelling import words
from optmodels.core.text import listed
from optmodels.core.units import SECONDS
from optmodels.reading.cells.units import Unit, same_currency
from optmodels.reading.cells.values import Values
from optmodels.reading.findings import Findings

Reading = tuple[Column, Values]

_MOST_YEARS = 5


def common_time_unit(
    readings: Sequence[Reading], history_unit: str | None, findings: Findings
) -> str | None:
    """Where no setting gives it: the history's period, or else the unit that the file names."""
    named = list(dict.fromkeys(unit.time for _, _, unit, _ in _timed(readings) if unit.time))
    bare = [(column, v, row) for column, v, unit, row in _timed(readings) if not unit.time]
    if history_unit is None and len(named) > 1:
        for _, values, row in bare:
            message = (
                f"this has no unit, and the problem names {listed([f'{n}s' for n in named])}. "
                f"Write its unit, or say what bare numbers are in: --set time_unit={named[0]}."
            )
            findings.faults.append(values.locate(row, message))
        return named[0]
    unit = history_unit or next(iter(named), None)
    for column, values, _ in bare if unit else ():
        _tell_guess(
            column, values, str(unit), "history" if history_unit else "other columns", findings
        )
    return unit


def _tell_guess(column: Column, values: Values, unit: str, like: str, findings: Findings) -> None:
    """Ask where the guess is unlikely: whole numbers for each day, or a repair of many years."""
    numbers = np.concatenate(
        [values.array[which] for u, which in values.units.items() if not u.time]
    )
    numbers, place = numbers[numbers > 0], values.locate(None, "")
    if column.kind is Kind.DURATION:
        taken, likely = f"as {unit}s", "day" if unit != "day" else "week"
        years = np.median(numbers) * SECONDS[unit] / SECONDS["year"]
        is_unlikely = like != "history" and column.required and years > _MOST_YEARS
    elif column.is_demand:
        taken, likely = f"per {unit}", "year" if unit != "year" else "month"
        is_count = (numbers == np.floor(numbers)).all() and SECONDS[unit] <= SECONDS["day"]
        is_unlikely = (
            is_count
            and bool(place.column)
            and not {"rate", "mean"} & set(words(place.column or ""))
        )
    else:
        return
    flag = f"--set {column.name}_unit="
    if is_unlikely:
        message = (
            f"no unit is given, and {taken} is unlikely. Say which, with such as {flag}{likely}."
        )
        message += ' Or head it such as "Usage 6 months".' * column.is_demand
        findings.faults.append(replace(place, message=message))
    else:
        message = f"no unit is given, so this was taken {taken}, like the {like}. "
        findings.warn(replace(place, message=f"{message}If it is not, use such as {flag}{likely}."))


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
    """Such as `days or weeks`, or `per year`."""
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


def common_currency(
    readings: Sequence[Reading], setting: str | None, findings: Findings
) -> str | None:
    currency = setting
    for _, values in readings:
        for unit, which in values.units.items():
            if unit.currency is None or not which.any():
                continue
            currency = currency or unit.currency
            if not same_currency(currency, unit.currency):
                findings.faults.append(_other_currency(values, int(which.argmax()), unit, currency))
    return currency


def _other_currency(values: Values, row: int, unit: Unit, currency: str) -> Fault:
    message = (
        f"this is in {unit.currency}, and the problem in {currency}. "
        "Convert it yourself: all amounts must be in one currency."
    )
    return values.locate(row, message)


def _timed(readings: Sequence[Reading]) -> Iterator[tuple[Column, Values, Unit, int]]:
    """Each unit of each column, with the first row in which it matters: 0 needs no unit."""
    for column, values in readings:
        for unit, which in values.units.items():
            is_usage = unit.usage and column.kind is Kind.DURATION
            if is_usage or not (column.kind.timed or unit.time):
                continue
            rows = np.flatnonzero(which if unit.time else which & (values.array > 0))
            if len(rows):
                yield column, values, unit, int(rows[0])
