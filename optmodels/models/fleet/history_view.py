"""The quantities that stand out against the history, as tables for people."""

import numpy as np

from optmodels.core.problem import Problem
from optmodels.core.result import ResultData, is_decision
from optmodels.core.rows import Rows
from optmodels.core.schema import Kind
from optmodels.core.text import counted, heading, listed, money, number
from optmodels.core.units import Units
from optmodels.core.view import Section
from optmodels.models.common.views import KINDS, largest_first, part_rows


def beyond_history(problem: Problem, result: ResultData) -> Section:
    title, parts, units = "Purchases beyond all demand", problem.tables["parts"], Units.of(problem)
    if (found := result.totals.beyond_history) is None:
        return Section(title, Rows())
    names, cut = ("demand_seen", "buy", "stock", "cost"), found["cut_by_max_cover"]
    columns = {heading(name): np.asarray(result.plan.columns[name]) for name in names}
    excess = np.minimum(columns["Buy"], columns["Stock"] - columns["Demand seen"])
    rows = largest_first(excess, (excess > 0) & (parts.numbers("price") > 0))
    note = (
        f"For {counted(found['parts'], 'part')} the stock exceeds the whole history's demand. The "
        f"plan buys {counted(found['units'], 'unit')} of these for "
        f"{money(found['cost'], units.currency)}; the excess is {number(found['excess_units'])}."
    )
    if cut["units"]:
        note += (
            f" A max_cover of {units.text(found['max_cover'], Kind.DURATION)} would cut "
            f"{counted(cut['units'], 'unit')} worth {money(cut['cost'], units.currency)}, and "
            "other parts would have to make up for that."
        )
    unset = problem.unset_purchase_caps
    if "handling_cost" in unset:
        note += f" A handling_cost, such as {number(found['handling_cost'])}, cuts the cheapest."
    if unset and is_decision(result):
        note += f" The workbook and the page show the effect of {listed(unset)}."
    return Section(title, part_rows(parts, rows, columns), KINDS, note, is_decision(result))


def dead_stock(problem: Problem, result: ResultData) -> Section:
    if (found := result.totals.dead_stock) is None:
        return Section("Dead stock", Rows())
    parts, plan = problem.tables["parts"], result.plan.columns
    owned, price = parts.numbers("owned").astype(np.int64), parts.numbers("price")
    rows = largest_first(owned * price, (owned > 0) & (np.asarray(plan["demand_seen"]) == 0))
    note = (
        f"Owned, and never issued in the history: {counted(found['parts'], 'part')} worth "
        f"{money(found['value'], problem.settings['currency'])}. Some may be insurance against a "
        "rare failure."
    )
    if bought := int(np.count_nonzero(np.asarray(plan["buy"])[rows])):
        note += f" The plan buys more of {bought:,}; a max_stock would stop that."
    shown = part_rows(parts, rows, {"Owned": owned, "Price": price, "Value": owned * price})
    return Section("Dead stock", shown, KINDS, note, in_terminal=True)
