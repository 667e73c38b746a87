"""One question for each kind of odd row in an export: fractions, negative stock and the like."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Flags, Floats
from optmodels.core.problem import Table
from optmodels.core.text import counted, number, quoted
from optmodels.importing.interview import Interview, rows_named
from optmodels.importing.values.missing_values import price_and_lead_time, with_missing_values
from optmodels.reading.cells.values import NO
from optmodels.reading.declarations import stock_columns
from optmodels.reading.mapping import TableMapping
from optmodels.reading.tables.references import respell

_ROUNDINGS: dict[str, Callable[[Any], Any]] = {
    "down": np.floor,
    "nearest": lambda values: np.floor(values + 0.5),
    "up": np.ceil,
}
_ZERO_FOR_NONE = ("pack_size", "expedited_lead_time", "mtbf")
"""An export has 0 in these where it has no value."""


def signed_columns(mapping: TableMapping, interview: Interview) -> list[str]:
    """List the columns whose negative or fractional values are settled here, and not refused.

    Under exact headers such values are faults, unless a setting says how to take them.
    """
    spec, settings = mapping.spec, interview.settings
    stock, demand = stock_columns(spec), [c.name for c in spec.columns if c.is_demand]
    if not mapping.is_canonical:
        return [*stock, *demand, *_ZERO_FOR_NONE, *(c.name for c in price_and_lead_time(spec))]
    is_stock_settled = settings["negative_stock"] or settings["fractional_stock"]
    return [*(stock if is_stock_settled else ()), *(demand if settings["negative_demand"] else ())]


@dataclass
class OddRows:
    table: Table
    mapping: TableMapping
    interview: Interview

    def settled(self) -> Table:
        """Settle the odd values. The table must have one row for each key, and no defaults yet."""
        spec, given = self.mapping.spec, self.table.headers
        for name in (
            () if self.mapping.is_canonical else self.mapping.fields.keys() & _ZERO_FOR_NONE
        ):
            values, message = self.table.numbers(name), "this is negative. Write 0 or more."
            self.interview.findings.faults += self.table.faults(values < 0, name, message)
            self._set_column(name, np.where(values > 0, values, np.nan))
        for name in (c.name for c in spec.columns if c.is_demand and c.name in given):
            self._set_column(
                name, self._not_negative(self.table.numbers(name), name, "negative_demand")
            )
        if given.keys() & stock_columns(spec):
            self._settle_stock()
        if "superseded_by" in given:
            self._settle_successors()
        return with_missing_values(self.table, self.mapping, self.interview)

    def _set_column(self, name: str, values: NDArray[Any]) -> None:
        self.table = self.table.with_columns({name: values})

    def _rule(
        self, setting: str, rows: Flags, name: str, fact: str, answers: dict[str, str]
    ) -> str:
        question = f"{fact} for {rows_named(self.table, rows)}. What is to count?"
        place = self.table.fault(int(rows.argmax()), name, question)
        return self.interview.setting(setting, place, answers)

    def _not_negative(self, values: Floats, name: str, setting: str) -> Floats:
        if not (rows := values < 0).any():
            return values
        first = values[rows][0]
        answers = {"zero": "0", "absolute": f"the number without its sign ({number(-first)})"}
        rule = self._rule(setting, rows, name, f"this is below 0, as in {number(first)},", answers)
        return np.where(rows, 0 if rule == "zero" else -values, values)

    def _whole(self, values: Floats, name: str) -> Floats:
        if not (rows := np.floor(values) < values).any():
            return values
        first = values[rows][0]
        answers = {way: f"rounded {way} ({to(first):,.0f})" for way, to in _ROUNDINGS.items()}
        answers["nearest"] = answers["nearest"].replace("nearest", "to the nearest")
        fact = f"this is not a whole number, as in {number(first, 8)},"
        return _ROUNDINGS[self._rule("fractional_stock", rows, name, fact, answers)](values)

    def _settle_stock(self) -> None:
        """`owned` becomes the stock on hand, in repair and on order, less what is reserved."""
        table, findings = self.table, self.interview.findings
        given = [name for name in stock_columns(self.mapping.spec) if name in table.headers]
        owned = np.zeros(len(table))
        for name in given:
            values = np.round(table.numbers(name), 9)
            values = abs(values) if name == "reserved" else values
            values = self._whole(self._not_negative(values, name, "negative_stock"), name)
            self._set_column(name, values)
            owned += np.nan_to_num(-values if name == "reserved" else values)
            if name != "owned" and (values > 0).any():
                self._report_adjustment(name)
        if (owned < 0).any():
            self._settle_excess_reserved(-owned.clip(max=0))
        most = self.mapping.spec.column("owned").maximum or np.inf
        message = f"in all, this part's owned is above the most, {most:,.15g}."
        findings.add_new(table.faults(owned > most, given[-1], message))
        self._set_column("owned", owned.clip(0))

    def _settle_excess_reserved(self, excess: Floats) -> None:
        """A plan starts from a stock of 0 or more, so it cannot buy what is owed to other work."""
        table, rows, findings = self.table, excess > 0, self.interview.findings
        units, rule = counted(int(excess.sum()), "unit"), self.interview.settings["excess_reserved"]
        if not self.mapping.is_canonical:
            answers = {
                "ignore": f"a stock of 0, and I order the {units} apart from the plan",
                "refuse": "nothing, until I have ordered them and entered them as on order",
            }
            fact = f"this is more than the stock, by {units} in all,"
            rule = self._rule("excess_reserved", rows, "reserved", fact, answers)
        if rule == "refuse":
            message = "this is more than the stock. Order the difference, and enter it as on order."
            findings.faults += table.faults(rows, "reserved", message)
        else:
            fact = f"this is more than the stock for {rows_named(table, rows)}."
            message = f"{fact} The plan does not buy the difference of {units}."
            findings.warn(table.fault(int(rows.argmax()), "reserved", message))

    def _report_adjustment(self, name: str) -> None:
        way, findings = "taken off" if name == "reserved" else "added to", self.interview.findings
        message = f"{way} the stock on hand, to give owned."
        if self.mapping.is_canonical and "owned" in self.table.headers:
            message += " If owned allows for these already, remove the column."
            findings.warn(self.table.fault(None, name, message))
        else:
            findings.remark(self.table.fault(None, name, message))

    def _settle_successors(self) -> None:
        if self.mapping.is_canonical and not self.interview.settings["unlisted_successors"]:
            return
        table, cells = self.table, self.table.texts("superseded_by")
        cells[[bool(cell and NO.fullmatch(cell)) for cell in cells]] = None
        parts, rows = list(filter(None, table.texts("part"))), np.zeros(len(table), bool)
        rows[respell(table, "superseded_by", parts, self.interview.findings)] = True
        if rows.any():
            fact = f"the successor, such as {quoted(cells[rows][0])}, is not in the list"
            answers = {
                "ignore": "the old part, whose purchases stand for its successor's",
                "refuse": "nothing, until I have added the successors",
            }
            if self._rule("unlisted_successors", rows, "superseded_by", fact, answers) == "ignore":
                self._set_column("superseded_by", np.where(rows, np.array(None), cells))
