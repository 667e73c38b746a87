"""A plan that buys beyond all demand seen, beside the plans under each suggested purchase cap."""

from collections.abc import Mapping

import numpy as np

from optmodels.core.problem import PurchaseCap
from optmodels.core.result import ResultData
from optmodels.core.rows import Row
from optmodels.core.schema import Kind
from optmodels.core.units import Units
from optmodels.core.view import Section
from optmodels.reports.documents.document import without_blank_columns

_KINDS = {"max_cover": Kind.DURATION, "handling_cost": Kind.MONEY}


def purchase_caps_section(
    result: ResultData, capped: Mapping[PurchaseCap, ResultData], units: Units
) -> Section:
    suggested = result.totals.beyond_history
    assert suggested is not None
    named = {f"{cap} = {units.text(suggested[cap], _KINDS[cap])}": capped[cap] for cap in capped}
    rows = [_row(name, plan) for name, plan in {"This plan": result, **named}.items()]
    note = "Each is planned afresh for the same limits. The cost leaves out handling."
    note += "".join(
        f" With {name}: {plan.warnings[-1]}" for name, plan in named.items() if not plan.plan
    )
    title = "Curbing purchases beyond all demand"
    return Section(title, without_blank_columns(rows), {"Cost": Kind.MONEY}, note, leads=True)


def _row(name: str, result: ResultData) -> Row:
    if not result.plan:
        return {"Plan": f"{name}: no plan"}
    beyond = result.totals.beyond_history
    return {
        "Plan": name,
        "Cost": result.totals.cost,
        "Backorders": result.totals.backorders,
        "Units bought": int(np.sum(np.asarray(result.plan.columns["buy"]))),
        "Of them in such purchases": beyond["units"] if beyond else 0,
    }
