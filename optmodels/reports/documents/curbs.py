"""A plan that buys beyond all demand seen, beside the plans under settings that curb that."""

import numpy as np

from optmodels.core.result import ResultData
from optmodels.core.rows import Row
from optmodels.core.schema import Kind
from optmodels.core.units import Units
from optmodels.core.view import Section
from optmodels.reports.documents.document import without_blank_columns

_KINDS = {"max_cover": Kind.DURATION, "handling_cost": Kind.MONEY}


def curbs_section(result: ResultData, curbed: dict[str, ResultData], units: Units) -> Section:
    tried = result.measures["beyond_history"]
    named = {f"{name} = {units.text(tried[name], _KINDS[name])}": curbed[name] for name in curbed}
    rows = [_row(name, plan) for name, plan in {"This plan": result, **named}.items()]
    note = "Each is planned afresh for the same limits. The cost leaves out handling."
    note += "".join(
        f" With {name}: {plan.warnings[-1]}" for name, plan in named.items() if not plan.plan
    )
    title = "Curbing purchases beyond all demand"
    return Section(title, without_blank_columns(rows), {"Cost": Kind.MONEY}, note, leads=True)


def _row(name: str, result: ResultData) -> Row:
    row: Row = {"Plan": name if result.plan else f"{name}: no plan"}
    bought = int(np.sum(np.asarray(result.plan.columns.get("buy", 0))))
    figures = {
        "Cost": result.measures.get("cost"),
        "Backorders": result.measures.get("backorders"),
        "Units bought": bought,
        "Of them in such purchases": result.measures.get("beyond_history", {}).get("units", 0),
    }
    return row | {header: value if result.plan else None for header, value in figures.items()}
