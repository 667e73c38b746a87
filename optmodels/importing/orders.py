"""Reading the open repair orders."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from evaluators.arrays import Floats
from optmodels.core.problem import Problem, Table
from optmodels.core.schema import TableSpec
from optmodels.core.spelling import squeezed
from optmodels.core.text import quoted
from optmodels.importing.plans import single_table, single_table_book
from optmodels.reading.cells.periods import DATE_ORDERS, DAYS, NUMBERS, ends, read_period
from optmodels.reading.findings import Findings
from optmodels.reading.sources.containers import open_book
from optmodels.reading.sources.sheets import Book
from optmodels.reading.tables.references import duplicate_faults, respell

_WAITING = ("waiting", "queued", "awaiting repair", "not started")
_IN_WORK = ("in work", "in progress", "in repair", "started", "wip", "expedited", "rushed")
_IS_WAITING = {squeezed(word): word in _WAITING for word in (*_WAITING, *_IN_WORK)}
_CLOCK = re.compile(r"[ T](\d{1,2}):(\d\d)(?::\d\d)?\s*([ap]m)?", re.IGNORECASE)
_MOST_UNITS = 1_000_000


def read_orders(source: Any, problem: Problem, spec: TableSpec) -> tuple[Table, tuple[str, ...]]:
    """Return the orders and any warnings. The table gains `is_waiting`, and `age_rank`, which is
    least for the oldest order."""
    findings = Findings()
    book = open_book(source, None, findings, _orders_book)
    table = single_table(book, spec, problem, findings, may_be_empty=True)
    respell(table, "part", problem.tables["parts"].texts("part").tolist(), findings)
    findings.faults += duplicate_faults(table, spec)
    statuses = table.texts("status").tolist()
    is_waiting = [_IS_WAITING.get(squeezed(status or "waiting")) for status in statuses]
    findings.faults += [
        table.fault(
            row, "status", f'{quoted(statuses[row])} is not known. Write "waiting" or "in work".'
        )
        for row, known in enumerate(is_waiting)
        if known is None
    ]
    if blanks := statuses.count(None):
        message = f"{blanks:,} of {len(table):,} orders have no status: taken as waiting."
        findings.warn(table.fault(None, None, message))
    own = {"is_waiting": np.array(is_waiting, bool), "age_rank": _days(table, problem, findings)}
    if np.nansum(table.numbers("quantity")) > _MOST_UNITS:
        message = f"these are more than {_MOST_UNITS:,} units. Give only the open repairs."
        findings.faults.append(table.fault(None, "quantity", message))
    findings.raise_faults()
    return _by_unit(table.with_columns(own)), tuple(findings.warnings)


def _by_unit(table: Table) -> Table:
    """An order of several units gets a row for each, such as `4711/2`."""
    counts = table.numbers("quantity").astype(np.int64)
    rows = np.arange(len(table)).repeat(counts)
    columns = {name: cells[rows] for name, cells in table.columns.items()}
    names = [
        name if count == 1 else f"{name}/{unit + 1}"
        for name, count in zip(table.texts("order"), counts.tolist(), strict=True)
        for unit in range(count)
    ]
    numbers = None if table.row_numbers is None else table.row_numbers[rows]
    return replace(table, columns=columns | {"order": np.array(names, object)}, row_numbers=numbers)


def _orders_book(document: Any, file: str | None) -> Book:
    rows = document.get("orders", document) if isinstance(document, Mapping) else document
    return single_table_book("orders", rows, file)


def _days(table: Table, problem: Problem, findings: Findings) -> Floats:
    """Return the day on which each order was opened. One without a date counts as the newest."""
    texts, stated = table.texts("opened").tolist(), problem.settings.get("date_order")
    readings = [
        np.array([_day(text, order) for text in texts], float)
        for order in ([stated] if stated in DATE_ORDERS else DATE_ORDERS)
    ]
    days = min(readings, key=lambda days: np.isnan(days).sum())
    message = "this is not a date. Write it like 2026-03-31, or leave it blank."
    findings.faults += table.faults(np.isnan(days), "opened", message)
    ranks = [np.argsort(each, kind="stable") for each in readings if not np.isnan(each).any()]
    if len(ranks) > 1 and (ranks[0] != ranks[1]).any():
        advice = " or ".join(f"--set date_order={order}" for order in DATE_ORDERS)
        message = (
            f"these dates can be read in two ways, which rank the orders differently. Use {advice}."
        )
        findings.faults.append(table.fault(None, "opened", message))
    return days


def _day(text: str | None, order: str) -> float:
    if text is None:
        return np.inf
    if (period := read_period(text, order)) is None:
        return np.nan
    hours = 0.0
    if clock := _CLOCK.search(text):
        hours = int(clock[1]) + int(clock[2]) / 60
        hours = hours % 12 + 12 * (clock[3].lower() == "pm") if clock[3] else hours
    return (period.first if period.scale == NUMBERS else ends(period, DAYS)[0]) + hours / 24
