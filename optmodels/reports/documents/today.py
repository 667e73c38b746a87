"""A plan set against the stock owned today, and against the plan without the planner's pins."""

import math

from optmodels.core.limits import Limit
from optmodels.core.result import ResultData
from optmodels.core.rows import Row, Rows
from optmodels.core.schema import Kind
from optmodels.core.text import gap_text, heading, number
from optmodels.core.units import Amount, Units
from optmodels.core.view import Bars, Section, View

_TITLE = "Today against the plan"


def today_section(today: ResultData, today_view: View, result: ResultData, view: View) -> Section:
    now, then = today_view.service, view.service
    held, planned = (float(sum(each.plan.columns["stock"])) for each in (today, result))
    rows = [
        _row("Spares in stock", held, planned, Kind.COUNT),
        _row("Cost", now.cost, then.cost, then.cost_kind),
        _row(heading(then.name), now.level, then.level, then.kind),
    ]
    for before, after in _limit_pairs(today, result):
        row = _row(after.label, before.value, after.value, after.unit)
        if not any(_same_figures(row, other) for other in rows[1:3]):
            rows.append(row)
    return Section(_TITLE, Rows.of(rows), note="Today: the stock owned, with nothing bought.")


def today_chart(today: ResultData, result: ResultData) -> list[Bars]:
    """The limits of the first kind, before and after."""
    pairs = [pair for pair in _limit_pairs(today, result) if pair[1].unit is not Kind.MONEY]
    pairs = [pair for pair in pairs if pair[1].kind == pairs[0][1].kind]
    if not pairs:
        return []
    series = {
        "Today": [before.value for before, _ in pairs],
        "Plan": [after.value for _, after in pairs],
    }
    labels, like = [after.name for _, after in pairs], pairs[0][1]
    return [Bars(_TITLE, labels, series, heading(like.kind), like.unit)]


def pins_remark(result: ResultData, unpinned: ResultData, view: View, units: Units) -> str:
    """What `min_stock` and `max_stock` cost, as far as the two searches can tell."""
    if result.objective is None or unpinned.objective is None:
        return ""
    loss = result.objective - unpinned.objective
    loss = -loss if view.objective_kind is Kind.SHARE else loss
    pins = "The pins (min_stock and max_stock)"
    if loss <= 1e-9 * abs(result.objective):
        return f"{pins} cost nothing: no better plan was found without them."
    kind = view.objective_kind
    amount, without = units.text(loss, kind), units.text(unpinned.objective, kind)
    if kind is Kind.SHARE:
        amount = f"{number(100 * loss, 3)} percentage points"
    if kind not in (Kind.MONEY, Kind.SPENDING):
        amount += f" in {view.objective}"
    doubt = ""
    if unpinned.gap:
        doubt = f", within {gap_text(unpinned.gap)} of its bound"
    return f"{pins} cost {amount}: without them, the best plan found comes to {without}{doubt}."


def _limit_pairs(today: ResultData, result: ResultData) -> list[tuple[Limit, Limit]]:
    before, after = (
        {(limit.name, limit.kind): limit.as_stated for limit in each.limits.each}
        for each in (today, result)
    )
    return [(before[key], limit) for key, limit in after.items() if key in before]


def _row(name: str, today: float | None, plan: float | None, kind: Kind) -> Row:
    def amount(value: float | None) -> Amount | None:
        return Amount(value, kind) if value is not None and math.isfinite(value) else None

    return {"Measure": name, "Today": amount(today), "With the plan": amount(plan)}


def _same_figures(row: Row, other: Row) -> bool:
    pairs = [(row[column], other[column]) for column in ("Today", "With the plan")]
    return all(a == b or (a and b and math.isclose(a.value, b.value)) for a, b in pairs)
