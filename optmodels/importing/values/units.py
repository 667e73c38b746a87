"""Questions on units: of time where a number has none, of shares, and of money."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from evaluators.arrays import Floats
from optmodels.core.input_questions import VALUE, Choice
from optmodels.core.schema import Kind
from optmodels.core.text import counted, listed, number
from optmodels.core.units import SECONDS
from optmodels.importing.interview import Interview, by_setting
from optmodels.importing.layout.sample import Sample
from optmodels.importing.settings import named_numbers
from optmodels.importing.values.outliers import USUAL_DAYS
from optmodels.reading.cells.units import same_currency
from optmodels.reading.cells.values import Values
from optmodels.reading.declarations import unit_setting
from optmodels.reading.mapping import TableMapping

Source = tuple[Values, TableMapping]
"""A column's values and their table. A setting counts as a column of the main table."""

_UNITS = ("day", "week", "month", "year", "hour")
_USAGES = {"OH": "operating hours", "FH": "flight hours", "km": "km", "cycles": "cycles"}
_USUAL_YEARS_BETWEEN_FAILURES = 2
_UNREAD_UNIT = re.compile(r"[(\[]|\bper\b|ytd|\d|fpmh", re.IGNORECASE)
"""Such a header may say what the numbers count, in words that were not understood."""


def settle_time_unit(
    sources: Sequence[Source], history_unit: str | None, interview: Interview
) -> str | None:
    """Choose the problem's time unit, and ask about columns of bare numbers.

    It is the setting, or else the history's period, or else the first unit that the file names.
    """
    times = (u.time for v, _ in sources for u, which in v.units.items() if u.time and which.any())
    named = list(dict.fromkeys(times))
    usage = next((u.usage for v, _ in sources for u in v.units if u.usage and u.per), None)
    stated = interview.settings["time_unit"]
    taken: str | None = stated or history_unit or next(iter(named), None)
    for values, mapping in sources:
        if not len(bare := _bare_numbers(values)):
            continue
        name, median = values.column.name, float(np.median(bare))
        is_by_format = interview.is_declared(mapping) or values.setting == name
        is_by_format = is_by_format and (bool(history_unit) or len(named) < 2)
        days = median * SECONDS[taken] / SECONDS["day"] if taken else 0
        is_by_format = is_by_format and days <= 2 * USUAL_DAYS.get(name, math.inf)
        may_be_usage = name == "mtbf" and usage and not interview.is_declared(mapping)
        is_settled = stated or is_by_format or (mapping.is_canonical and not taken)
        if may_be_usage or not is_settled:
            _ask_time_unit(values, median, usage if name == "mtbf" else None, taken, interview)
        elif taken and not stated and (values.column.is_demand or name in USUAL_DAYS):
            message = f"no unit is given, so this is in the problem's time unit, the {taken}."
            interview.findings.warn(values.locate(None, message))
    return taken


def ask_about_shares(mapping: TableMapping, interview: Interview) -> None:
    """Ask whether shares are percentages, as for `0.5` under `Scrap (%)` or a bare `40`."""
    for name, field in mapping.fields.items():
        column, setting = mapping.spec.column(name), unit_setting(name)
        if column.kind is not Kind.SHARE or mapping.is_canonical:
            continue
        sample = Sample.of(mapping)
        numbers = sample.numbers(field.position)[
            ["%" not in t for t in sample.cells(field.position)]
        ]
        most = float(np.nanmax(numbers, initial=0))
        answers = {
            "percent": f"percent ({number(most)} is {number(most)}%)",
            "fraction": f"fractions of 1 ({number(most)} is {number(100 * most)}%)",
        }
        if field.unit.percent and 0 < most <= 1 and column.default == 0:
            if not mapping.sheet.separator:  # A spreadsheet holds 5% as 0.05.
                answers = dict(reversed(answers.items()))
        elif not field.unit.percent and 1 < most <= 100:
            del answers["fraction"]
        else:
            continue
        message = f"how are these shares written ({sample.shown(field.position)})?"
        interview.setting(setting, mapping.fault(None, field.header, message), answers)


def settle_currency(sources: Sequence[Source], interview: Interview) -> str | None:
    """Convert all amounts to the currency that is set, or else to the commonest, and return it."""
    amounts = [
        (unit.currency, values, mapping, which)
        for values, mapping in sources
        for unit, which in values.units.items()
        if unit.currency and which.any()
    ]
    rows: Counter[str] = Counter()
    for name, _, _, which in amounts:
        rows[name] += int(which.sum())
    given = named_numbers("exchange_rates", interview)
    own = [name for name, _ in rows.most_common() if not any(same_currency(name, n) for n in given)]
    currency: str | None = interview.settings["currency"] or next(iter(own), None)
    rates = {name: rate for name in rows for n, rate in given.items() if same_currency(name, n)}
    for name in own:
        if currency and not same_currency(currency, name):
            _, values, mapping, which = next(each for each in amounts if each[0] == name)
            message = (
                f"this is in {name} ({counted(rows[name], 'amount')}), and the problem's currency "
                f"is {currency}. What is 1 {name} worth?"
            )
            rate = {"currency": currency, "exchange_rates": f"{name}={VALUE}"}
            choices = [by_setting(f"this amount in {currency}", rate)]
            if "currency" in mapping.roles:
                answer = "the prices are in one currency already, whatever that column says"
                choices.append(interview.by_column(answer, mapping.spec, {"currency": ""}))
            interview.ask(values.locate(int(which.argmax()), message), choices)
    for values, _ in sources:
        for unit, which in values.units.items():
            if unit.currency in rates:
                values.array[which] *= rates[unit.currency]
    return currency


def _bare_numbers(values: Values) -> Floats:
    """The durations or rates without a unit. 0 needs none."""
    column = values.column
    is_bare = np.zeros(len(values.array) if column.kind.timed and values.units else 0, bool)
    for unit, which in values.units.items() if column.kind.timed else ():
        if not unit.time and not (unit.usage and column.kind is Kind.DURATION):
            is_bare |= which & (values.array > 0)
    return values.array[np.flatnonzero(is_bare)]


def _ask_time_unit(
    values: Values, median: float, usage: str | None, like: str | None, interview: Interview
) -> None:
    """Ask for a column's unit, and suggest one by its size: a lead time of 56 is in days."""
    column, setting = values.column, values.setting
    is_rate = column.kind is Kind.RATE
    if is_rate:
        likeliest = "year" if column.is_demand and (median >= 1 or not like) else like or "year"
    elif column.name == "mtbf":
        usual = _USUAL_YEARS_BETWEEN_FAILURES * SECONDS["year"]
        likeliest = min(_UNITS, key=lambda unit: abs(math.log(median * SECONDS[unit] / usual)))
        likeliest = "OH" if likeliest == "hour" and column.by_usage and not usage else likeliest
    else:
        likeliest = like if like in ("week", "month") and median < 13 else "day"

    def choice(unit: str) -> Choice:
        answer = f"per {unit}" if is_rate else f"{unit}s" if unit in SECONDS else unit
        flag = {unit_setting(column.name): unit}
        if setting:
            flag = {setting: f"{median:.15g} {answer}"}
        if is_rate and unit != "year":
            answer += f" ({number(median * SECONDS['year'] / SECONDS[unit], 2)} a year)"
        elif not is_rate and unit in SECONDS:
            answer += _in_other_unit(median * SECONDS[unit], unit)
        is_calendar = column.by_usage and unit in SECONDS and not is_rate
        return by_setting(
            f"calendar {answer}" if is_calendar else _USAGES.get(answer, answer), flag
        )

    further = ["quarter"] if is_rate else _USAGES if column.by_usage and not usage else []
    units = dict.fromkeys(filter(None, [usage, likeliest, *_UNITS, like, *further]))
    choices, place = list(map(choice, units)), values.locate(None, "")
    if is_rate and not setting:
        choices.append(
            by_setting(
                "a total over so many months", {unit_setting(column.name): f"{VALUE} months"}
            )
        )
    shown = listed([number(value) for value in dict.fromkeys(_bare_numbers(values)[:50])][:3])
    message = "over what time is this counted?" if is_rate else "which unit of time is this in?"
    message += f" It has {shown}"
    message += "." if shown == number(median) else f", and the median is {number(median)}."
    is_safe = not _UNREAD_UNIT.search(place.column or "")
    interview.ask(replace(place, message=message), choices, has_suggestion=is_safe)


def _in_other_unit(seconds: float, unit: str) -> str:
    """Restate a duration for a question, as in ` (about 8 weeks)`."""
    fitting = [other for other in ("year", "month", "week", "day") if seconds >= 2 * SECONDS[other]]
    if not fitting or fitting[0] == unit:
        return ""
    return f" (about {number(seconds / SECONDS[fitting[0]], 2)} {fitting[0]}s)"
