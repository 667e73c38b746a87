"""Values that are allowed, but more likely a slip than meant."""

from collections.abc import Iterator

import numpy as np

from evaluators.arrays import Floats, Ints
from optmodels.core.errors import Fault
from optmodels.core.problem import Table
from optmodels.core.schema import Kind, TableSpec
from optmodels.core.units import SECONDS

USUAL_DAYS = {
    "lead_time": 730,
    "expedited_lead_time": 365,
    "repair_time": 730,
    "local_repair_time": 365,
    "resupply_time": 730,
    "emergency_time": 365,
    "ship_time": 120,
    "transport_time": 120,
}
"""The median of such a column is seldom longer, unless it is in the wrong unit."""
_LEAST_OTHERS = 3
_MOST_OUTLIERS = 5
_PRICE_JUMP = 40
_TIME_JUMP = 6
"""Days among weeks are 7 times too long."""


def outliers(table: Table, spec: TableSpec, time_unit: str | None) -> Iterator[Fault]:
    for column in spec.columns:
        if column.name not in table.headers or not column.kind.numeric:
            continue
        numbers = table.numbers(column.name)
        positive = numbers[numbers > 0]
        if not len(positive):
            continue
        median = float(np.median(positive))
        if column.kind is Kind.MONEY or column.name in USUAL_DAYS:
            is_money = column.kind is Kind.MONEY
            advice = "Check its decimal mark." if is_money else "Check its unit."
            for row in _outliers(numbers, _PRICE_JUMP if is_money else _TIME_JUMP):
                message = f"this is {numbers[row] / median:,.0f} times the column's median."
                yield table.fault(int(row), column.name, f"{message} {advice}")
        days = median * SECONDS[time_unit] / SECONDS["day"] if time_unit else 0
        if days > USUAL_DAYS.get(column.name, np.inf):
            message = (
                f"half of these are {days / 365:,.1f} years or more. If they are in another unit, "
                f"say so, as in --set {column.name}_unit=day."
            )
            yield table.fault(None, column.name, message)


def _outliers(numbers: Floats, jump: float) -> Ints:
    """Find the few largest numbers, if they are at least `jump` times all the rest."""
    rows = np.flatnonzero(numbers > 0)
    count = min(_MOST_OUTLIERS, len(rows) - _LEAST_OTHERS, len(rows) // 3)
    if count < 1:
        return rows[:0]
    top = rows[np.argsort(-numbers[rows])[: count + 1]]
    jumps = np.flatnonzero(numbers[top[:-1]] >= jump * numbers[top[1:]])
    return np.sort(top[: jumps[-1] + 1]) if len(jumps) else rows[:0]
