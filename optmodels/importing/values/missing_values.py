"""Prices and lead times that are 0, blank or a word, as a system writes them where it has none."""

from dataclasses import replace

import numpy as np

from evaluators.arrays import Flags, Floats
from optmodels.core.input_questions import VALUE
from optmodels.core.problem import Table
from optmodels.core.schema import Column, Kind, TableSpec
from optmodels.core.text import number
from optmodels.core.units import SECONDS
from optmodels.importing.interview import Interview, by_setting, rows_named
from optmodels.reading.mapping import TableMapping

_EFFECTS = {
    "missing_price": "A part without a price is stocked outside the total and any budget.",
    "missing_lead_time": "A part without a lead time needs no stock.",
}
_PLACEHOLDER_DAYS = (999, 9999)


def price_and_lead_time(spec: TableSpec) -> list[Column]:
    return [c for c in spec.columns if c.required and c.kind.numeric and spec.name == "parts"]


def with_missing_values(table: Table, mapping: TableMapping, interview: Interview) -> Table:
    """Fill in what the settings give. Ask one question about whatever else is missing."""
    columns, missing = dict(table.columns), dict[Column, Flags]()
    for column in price_and_lead_time(mapping.spec):
        if not (field := mapping.fields.get(column.name)):
            continue
        values, stated = table.numbers(column.name), interview.settings[_setting_for(column)]
        if column.kind.timed and not mapping.is_canonical:
            values = columns[column.name] = _without_placeholders(table, column.name, interview)
        rows = ~(values > 0)
        if column.idle_where:
            rows &= table.numbers(column.idle_where[0]) != column.idle_where[1]
        if stated is not None:
            columns[column.name] = np.where(rows, stated, values)
            continue
        if column.kind is Kind.MONEY and "obsolete" in table.columns:
            is_never_bought = table.given("superseded_by") | table.given("obsolete")
            columns[column.name] = np.where(rows & is_never_bought, 0, values)
            rows &= ~is_never_bought
        # A problem with settings of its own follows our format, in which a part may be free.
        may_be_free = interview.has_settings and "unpriced_fill_rate" in interview.settings
        is_free = column.kind is Kind.MONEY and may_be_free and not values[rows].any()
        is_faulty = any(fault.column == field.header for fault in interview.findings.faults)
        if rows.any() and not (is_free or is_faulty or mapping.is_canonical):
            missing[column] = rows
    if missing:
        _ask(table, missing, interview)
    return replace(table, columns=columns)


def _without_placeholders(table: Table, name: str, interview: Interview) -> Floats:
    """Ask about lead times such as 999 days, which planners enter where they know none."""
    values, unit = table.numbers(name), interview.settings["time_unit"]
    if not unit:
        return values
    days = np.round(values * SECONDS[unit] / SECONDS["day"], 6)
    rows = np.isin(days, _PLACEHOLDER_DAYS)
    others = (values > 0) & ~rows
    if not (rows.any() and others.any()):
        return values
    question = (
        f"this is {number(days[rows][0])} days for {rows_named(table, rows)}, which may stand for "
        "an unknown time. What is to count?"
    )
    answers = {
        "median": f"the median of the others ({number(float(np.median(days[others])))} days)",
        "keep": "the time as it is written",
    }
    place = table.fault(int(rows.argmax()), name, question)
    is_kept = interview.setting("placeholder_lead_times", place, answers) == "keep"
    return values if is_kept else np.where(rows, np.median(values[others]), values)


def _ask(table: Table, missing: dict[Column, Flags], interview: Interview) -> None:
    """Ask for the missing values. Suggest 0 where 0 is written, and nothing for blanks."""
    facts, medians, own_values, has_blanks = [], {}, [], False
    for column, rows in missing.items():
        values, setting = table.numbers(column.name), _setting_for(column)
        state = "0" if (values[rows] == 0).all() else "blank, 0 or no amount"
        has_blanks = has_blanks or state != "0"
        facts.append(f"{column.name} is {state} for {rows_named(table, rows)}")
        unit = interview.settings["time_unit"] if column.kind.timed else None
        if (values > 0).any():
            median = number(float(np.median(values[values > 0]))).replace(",", "")
            medians[setting] = f"{median} {unit}s" if unit else median
        answer, value = (
            ("so many days", f"{VALUE} days") if unit else (f"this {column.name}", VALUE)
        )
        own_values.append(by_setting(answer, {setting: value}))
    settings = list(map(_setting_for, missing))
    choices = [by_setting("0", dict.fromkeys(settings, 0))]
    if medians:
        choices.append(by_setting(f"the median ({' and '.join(medians.values())})", medians))
    effects = " ".join(_EFFECTS[setting] for setting in settings)
    question = f"{', and '.join(facts)}. {effects} What is the true value?"
    first, rows = next(iter(missing.items()))
    place = table.fault(int(rows.argmax()), first.name, question)
    interview.ask(place, own_values + choices[::-1] if has_blanks else choices + own_values)


def _setting_for(column: Column) -> str:
    return "missing_price" if column.kind is Kind.MONEY else "missing_lead_time"
