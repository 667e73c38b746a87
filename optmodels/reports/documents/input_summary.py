"""What was read, in the few figures that show at a glance if it was misread."""

from typing import Any

import numpy as np

from optmodels.core.inventory import Inventory
from optmodels.core.problem import History, Problem
from optmodels.core.rows import Rows
from optmodels.core.schema import Kind
from optmodels.core.text import counted, listed, money, number
from optmodels.core.units import SECONDS, Units


def opening_line(problem: Problem, parts: Inventory) -> str:
    currency, unit = problem.settings["currency"], problem.settings["time_unit"]
    demand = parts.demand * (SECONDS["year"] / SECONDS[unit] if unit else 1)

    def amount(counts: Any) -> str:
        worth = f" worth {money(float(np.nansum(counts * parts.price)), currency)}"
        total = float(counts.sum())
        is_priced = total > 0 and not np.isnan(parts.price).all()
        return f"{number(total, 3)} unit{'s' * (number(total, 3) != '1')}{worth * is_priced}"

    has_stock = (
        any("owned" in table.headers for table in problem.tables.values()) or parts.owned.any()
    )
    facts = [
        counted(len(parts.names), parts.noun),
        f"owned {amount(parts.owned)}" if has_stock else "no column of stock owned",
        f"demand per {'year' if unit else 'unit of time'} {amount(demand)}",
    ]
    if problem.history is not None:
        facts.append(_span(problem.history, Units.of(problem)))
    what_if = f" What if: {listed(problem.what_ifs)}." * bool(problem.what_ifs)
    return f"Read {'; '.join(facts)}.{what_if}"


def part_rows(problem: Problem, parts: Inventory) -> Rows:
    """The `parts` of `check --json`. Its days and years are blank without a unit of time."""
    seconds = SECONDS.get(problem.settings["time_unit"] or "", np.nan)
    figures = {
        "price": parts.price,
        "lead_time_days": parts.lead_time * seconds / SECONDS["day"],
        "owned": parts.owned.astype(np.int64),
        "demand_per_year": parts.demand * SECONDS["year"] / seconds,
    }
    if problem.history is not None:
        past = problem.history.by_part(len(parts.names))
        figures["total_demand"] = np.nansum(past, axis=1).astype(np.int64)
        figures["periods"] = (past == past).sum(axis=1)
    cells = {name: [v if v == v else None for v in each.tolist()] for name, each in figures.items()}
    return Rows({parts.noun: parts.names.tolist(), **cells})


def _span(history: History, units: Units) -> str:
    periods, length = history.periods, units.text(history.period_length, Kind.DURATION)
    is_named = length.startswith("1 ")
    count = counted(len(periods), length[2:] if is_named else "period")
    each = f" of {length}" * (not is_named and units.time_unit is not None)
    ends = (
        "" if periods[0].isdecimal() and len(periods[0]) < 4 else f", {periods[0]} to {periods[-1]}"
    )
    return f"history of {count}{each}{ends}"
