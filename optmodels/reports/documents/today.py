"""A plan set against the stock owned today, and against the plan without the planner's pins."""

import math
from collections.abc import Sequence

import numpy as np

from evaluators.arrays import Floats
from optmodels.core.limits import Limit
from optmodels.core.result import ResultData
from optmodels.core.rows import Row, Rows
from optmodels.core.schema import Kind
from optmodels.core.text import gap_text, heading, number
from optmodels.core.units import Amount, Units
from optmodels.core.view import TOTALS, Bars, Section, View
from optmodels.reports.documents.targets import amount_of

_TITLE = "Today against the plan"
_SERVICE = {key: TOTALS[key] for key in ("availability", "fill_rate", "backorders", "mean_wait")}


def today_section(
    today: ResultData, result: ResultData, view: View, price: Floats, units: Units
) -> Section:
    """Compare today's stock and service with the plan's. `price` has an entry for each part."""
    both = today, result
    stocks = [np.reshape(each.plan.columns["stock"], (len(price), -1)).sum(axis=1) for each in both]
    rows = [_row("Spares in stock", [Amount(float(each.sum()), Kind.COUNT) for each in stocks])]
    if not np.isnan(price).all():
        values = [Amount(float(np.nansum(each * price)), Kind.MONEY) for each in stocks]
        rows.append(_row("Value of the stock", values))
    spending = {"cost": ("Cost", Kind.SPENDING)} if view.service.cost_kind is Kind.SPENDING else {}
    before, after = (each.totals.as_dict() for each in both)
    for key, (name, kind) in (spending | _SERVICE).items():
        if key in after:
            rows.append(_row(name, [Amount(before[key], kind), Amount(after[key], kind)]))
    for pair in _limit_pairs(today, result):
        row = _row(pair[1].title, [amount_of(limit, limit.value, units) for limit in pair])
        is_shown = any(_same_figures(row, other) for other in rows[1:])
        if (
            pair[1].kind != "budget"
            and not is_shown
            and all(n["Measure"] != row["Measure"] for n in rows)
        ):
            rows.append(row)
    note = "Today: the stock owned, with nothing bought."
    return Section(
        _TITLE, Rows.of(rows), note=note + " The problem lists none." * (not stocks[0].any())
    )


def today_chart(today: ResultData, result: ResultData) -> list[Bars]:
    """Chart today against the plan, for the limits of the first kind that is not money."""
    pairs = [pair for pair in _limit_pairs(today, result) if pair[1].unit is not Kind.MONEY]
    pairs = [pair for pair in pairs if pair[1].kind == pairs[0][1].kind]
    if not pairs:
        return []
    series = {
        "Today": [before.value for before, _ in pairs],
        "Plan": [after.value for _, after in pairs],
    }
    labels = [after.title if after.name == "all" else after.name for _, after in pairs]
    like = pairs[0][1]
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
    caveat = ""
    if unpinned.gap:
        caveat = f", within {gap_text(unpinned.gap)} of its bound"
    return f"{pins} cost {amount}: without them, the best plan found comes to {without}{caveat}."


def _limit_pairs(today: ResultData, result: ResultData) -> list[tuple[Limit, Limit]]:
    before, after = (
        {(limit.name, limit.kind): limit.as_stated for limit in each.limits.each}
        for each in (today, result)
    )
    return [(before[key], limit) for key, limit in after.items() if key in before]


def _row(name: str, amounts: Sequence[Amount]) -> Row:
    today, plan = (amount if math.isfinite(amount.value) else None for amount in amounts)
    return {"Measure": name, "Today": today, "With the plan": plan}


def _same_figures(row: Row, other: Row) -> bool:
    pairs = [(row[column], other[column]) for column in ("Today", "With the plan")]
    return all(a == b or (a and b and math.isclose(a.value, b.value)) for a, b in pairs)
