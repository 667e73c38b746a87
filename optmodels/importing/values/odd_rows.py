"""One question for each kind of odd row in an export: zeros, blanks, fractions, negative stock."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from evaluators.arrays import Flags, Floats
from optmodels.core.errors import Fault
from optmodels.core.input_questions import VALUE
from optmodels.core.problem import Table
from optmodels.core.schema import Column, Kind, TableSpec
from optmodels.core.spelling import squeezed
from optmodels.core.text import counted, number, quoted
from optmodels.importing.interview import Interview, by_setting, examples
from optmodels.reading.cells.values import NO
from optmodels.reading.mapping import TableMapping
from optmodels.reading.tables.references import respell

_ROUNDINGS: dict[str, Callable[[Any], Any]] = {
    "down": np.floor,
    "nearest": lambda x: np.floor(x + 0.5),
    "up": np.ceil,
}
_ZERO_FOR_NONE = ("pack_size", "expedited_lead_time", "mtbf")
"""An export has 0 in these where it has no value."""


def signed_columns(mapping: TableMapping, interview: Interview) -> list[str]:
    """Those whose odd values `OddRows` settles. In our own format they are faults."""
    is_answered = any(interview.settings[name] for name in ("negative_stock", "fractional_stock"))
    if mapping.is_canonical and not (is_answered or interview.settings["negative_demand"]):
        return []
    columns = mapping.spec.columns
    return [
        *stock_columns(mapping.spec),
        *(c.name for c in columns if c.is_demand),
        *(c.name for c in _needed(mapping.spec) if not mapping.is_canonical),
        *_ZERO_FOR_NONE,
    ]


def _needed(spec: TableSpec) -> list[Column]:
    """The price and the lead time of a part."""
    return [c for c in spec.columns if c.required and c.kind.numeric and spec.name == "parts"]


def stock_columns(spec: TableSpec) -> list[str]:
    return [c.name for c in spec.columns if c.adds_to or c.name in ("owned", "reserved")]


@dataclass
class OddRows:
    table: Table
    mapping: TableMapping
    interview: Interview

    def settled(self) -> Table:
        """For a table with one row for each key, whose defaults are not yet filled in."""
        spec, given = self.mapping.spec, self.table.headers
        for name in _ZERO_FOR_NONE if signed_columns(self.mapping, self.interview) else ():
            if name in self.mapping.fields:
                values, message = self.table.numbers(name), "this is negative. Write 0 or more."
                self.interview.findings.faults += self.table.faults(values < 0, name, message)
                self._put(name, np.where(values > 0, values, np.nan))
        for name in (c.name for c in spec.columns if c.is_demand and c.name in given):
            self._put(name, self._not_negative(self.table.numbers(name), name, "negative_demand"))
        if given.keys() & stock_columns(spec):
            self._settle_stock()
        self._settle_missing()
        if "superseded_by" in given:
            self._settle_successors()
        return self.table

    def _put(self, name: str, values: Floats) -> None:
        self.table = replace(self.table, columns={**self.table.columns, name: values})

    def _place(self, rows: Flags, name: str, message: str) -> Fault:
        """`message` has `{}` where the rows are counted and named."""
        key = self.mapping.spec.key[0]
        names = examples(self.table.texts(key)[rows][:4])
        message = message.replace("{}", f"{counted(rows.sum(), key)} ({names})", 1)
        return self.table.fault(int(rows.argmax()), name, message)

    def _not_negative(self, values: Floats, name: str, setting: str) -> Floats:
        if not (rows := values < 0).any():
            return values
        first = values[rows][0]
        answers = {"zero": "as 0", "absolute": f"without its sign ({number(-first)})"}
        message = f"this is below 0, as in {number(first)}, for {{}}. How does that count?"
        rule = self.interview.setting(setting, self._place(rows, name, message), answers)
        return np.where(rows, 0 if rule == "zero" else -values, values)

    def _settle_stock(self) -> None:
        """`owned` becomes the stock on hand, in repair and on order, less what is reserved."""
        table, findings = self.table, self.interview.findings
        given = [name for name in stock_columns(self.mapping.spec) if name in table.headers]
        owned = np.zeros(len(table))
        for name in given:
            values = np.round(table.numbers(name), 9)
            values = abs(values) if name == "reserved" else values
            values = self._not_negative(values, name, "negative_stock")
            if (rows := np.floor(values) < values).any():
                first = values[rows][0]
                answers = {way: f"{way}, to {to(first):,.0f}" for way, to in _ROUNDINGS.items()}
                message = f"this is no whole number, as in {number(first, 8)}, for {{}}. "
                place = self._place(rows, name, f"{message}How is it to be rounded?")
                values = _ROUNDINGS[self.interview.setting("fractional_stock", place, answers)](
                    values
                )
            self._put(name, values)
            owned += np.nan_to_num(-values if name == "reserved" else values)
            if name != "owned" and (values > 0).any():
                way = "taken off" if name == "reserved" else "added to"
                is_doubtful = squeezed(table.headers.get("owned", "")) == "owned"
                message = f"{way} the stock on hand, to give owned."
                message += " If owned allows for these already, remove the column." * is_doubtful
                (findings.warn if is_doubtful else findings.remark)(
                    table.fault(None, name, message)
                )
        if (rows := owned < 0).any():
            message = "this is more than the stock for {}. The plan does not buy the difference."
            findings.warn(self._place(rows, "reserved", message))
        most = self.mapping.spec.column("owned").maximum or np.inf
        message = f"in all, this part's owned is above the most, {most:,.15g}."
        findings.add_new(table.faults(owned > most, given[-1], message))
        self._put("owned", owned.clip(0))

    def _settle_missing(self) -> None:
        """Prices and lead times of 0, which is what a system writes where it has none."""
        table, interview, odd = self.table, self.interview, dict[Column, Flags]()
        for column in _needed(self.mapping.spec):
            if column.name not in self.mapping.fields:
                continue
            values, setting = table.numbers(column.name), _setting_for(column)
            rows, stated = ~(values > 0), interview.settings[setting]
            if column.idle_where:
                rows &= table.numbers(column.idle_where[0]) != column.idle_where[1]
            if column.kind is Kind.MONEY and "obsolete" in table.columns and stated is None:
                is_gone = table.given("superseded_by") | table.given("obsolete")
                self._put(column.name, values := np.where(rows & is_gone, 0, values))
                rows &= ~is_gone
            header = table.headers[column.name]
            is_faulty = any(fault.column == header for fault in interview.findings.faults)
            # A problem with settings of its own follows our format, in which a part may be free.
            may_be_free = interview.has_settings and "unpriced_fill_rate" in interview.settings
            is_by_format = column.kind is Kind.MONEY and may_be_free and not values[rows].any()
            if stated is not None:
                self._put(column.name, np.where(rows, stated, values))
            elif rows.any() and not (is_faulty or is_by_format or self.mapping.is_canonical):
                odd[column] = rows
        if odd:
            self._ask_missing(odd)

    def _ask_missing(self, odd: dict[Column, Flags]) -> None:
        table, unit = self.table, self.interview.settings["time_unit"]
        facts, zeros, medians, own, has_blanks = [], {}, {}, [], False
        for column, rows in odd.items():
            values, setting = table.numbers(column.name), _setting_for(column)
            is_zero = values[rows] == 0
            has_blanks = has_blanks or not is_zero.all()
            fact = f"{column.name} is {'0' if is_zero.all() else 'blank, 0 or no amount'} for {{}}"
            facts.append(self._place(rows, column.name, fact).message)
            is_timed = bool(column.kind.timed and unit)
            zeros[setting] = "0"
            if (values > 0).any():
                medians[setting] = (
                    number(float(np.median(values[values > 0]))).replace(",", "")
                    + f" {unit}s" * is_timed
                )
            value = {setting: VALUE + " days" * is_timed}
            own.append(
                by_setting(f"{'so many days' if is_timed else f'this {column.name}'}", value)
            )
        effects = {
            "missing_price": "A part without a price is stocked outside the total and any budget.",
            "missing_lead_time": "A part without a lead time needs no stock.",
        }
        choices = [by_setting("0", zeros)]
        if medians:
            choices.append(by_setting(f"the median ({' and '.join(medians.values())})", medians))
        first, rows = next(iter(odd.items()))
        message = f"{', and '.join(facts)}. {' '.join(effects[name] for name in zeros)} "
        message += "What is the true value?"
        place = table.fault(int(rows.argmax()), first.name, message)
        self.interview.ask(place, own + choices[::-1] if has_blanks else choices + own)

    def _settle_successors(self) -> None:
        table = self.table
        if self.mapping.is_canonical and not self.interview.settings["unlisted_successors"]:
            return
        cells = table.texts("superseded_by")
        cells[[bool(cell and NO.fullmatch(cell)) for cell in cells]] = None
        names, rows = list(filter(None, table.texts("part"))), np.zeros(len(table), bool)
        rows[respell(table, "superseded_by", names, self.interview.findings)] = True
        if rows.any():
            first = quoted(table.texts("superseded_by")[rows][0])
            message = (
                f"the successor, such as {first}, is not in the list for {{}}. What is planned?"
            )
            answers = {
                "ignore": "the old part, whose purchases stand for its successor's",
                "refuse": "nothing, until I have added the successors",
            }
            place = self._place(rows, "superseded_by", message)
            if self.interview.setting("unlisted_successors", place, answers) == "ignore":
                self._put(
                    "superseded_by", np.where(rows, np.array(None), table.texts("superseded_by"))
                )


def _setting_for(column: Column) -> str:
    return "missing_price" if column.kind is Kind.MONEY else "missing_lead_time"
