"""The headline, facts, tables and charts of a `pooling` result."""

from collections.abc import Mapping

import numpy as np

from evaluators.arrays import Floats
from optmodels.core.problem import Problem
from optmodels.core.result import ResultData, is_decision
from optmodels.core.rows import Rows
from optmodels.core.schema import Kind
from optmodels.core.text import counted, number, percent
from optmodels.core.units import Units
from optmodels.core.view import Bars, Chart, Section, Service, SiteMap, View, measured_how
from optmodels.models.common.views import by_part, largest_first, part_bars, plan_grid
from optmodels.models.pooling.lanes import lane_graph, transfers


def part_column(result: ResultData, name: str) -> Floats:
    """A column of the result's totals by part."""
    assert result.totals.parts is not None
    return np.asarray(result.totals.parts.columns[name])


def view_of(problem: Problem, result: ResultData) -> View:
    totals = result.totals
    if problem.settings["min_availability"] is None:
        service = Service(totals.cost, totals.mean_wait, "mean wait", Kind.DURATION, Kind.SPENDING)
    else:
        assert totals.availability is not None
        service = Service(
            totals.cost, totals.availability, "availability", Kind.SHARE, Kind.SPENDING
        )
    sections = [_parts(problem, result), _loans(result)]
    return View(
        headline=_headline(problem, result),
        objective="cost",
        objective_kind=Kind.SPENDING,
        service=service,
        facts=_facts(problem, result),
        sections=[section for section in sections if len(section.rows)],
        charts=_charts(problem, result),
        plan_kinds={"fill_rate": Kind.SHARE, "wait": Kind.DURATION},
    )


def _headline(problem: Problem, result: ResultData) -> str:
    stock, buy = (plan_grid(problem, result, name) for name in ("stock", "buy"))
    cost = Units.of(problem).text(result.totals.cost, Kind.SPENDING)
    held = f"{counted(stock.sum(), 'spare')} at {counted(stock.any(axis=0).sum(), 'site')}"
    if not is_decision(result):
        return f"This plan keeps {held} and costs {cost}{measured_how(result)}."
    if buy.sum() == stock.sum():
        return f"Keep {held}, for {cost} in all."
    return (
        f"Buy {number(buy.sum()) if buy.any() else 'nothing'} and keep {held}, for {cost} in all."
    )


def _facts(problem: Problem, result: ResultData) -> Mapping[str, str]:
    totals, units = result.totals, Units.of(problem)
    assert totals.availability is not None
    facts = {
        "Mean wait": units.text(totals.mean_wait, Kind.DURATION, 3),
        "Of that, for transfers": units.text(totals.transfer_wait, Kind.DURATION, 3),
        "Demands that find every site empty": percent(totals.blocking, 3),
    }
    is_of_one = not (problem.settings["assets"] or problem.tables["parts"].given("mtbf").any())
    whose = " of one asset that had all the demand (set assets for the fleet's)" * is_of_one
    facts[f"Availability{whose}"] = percent(totals.availability, 5)
    if totals.purchase_cost is not None:
        facts["Purchases"] = units.text(totals.purchase_cost, Kind.MONEY)
    if problem.settings["stockout"] == "backorder":
        facts["True wait in the backorder queue"] = units.text(totals.queue_wait, Kind.DURATION, 3)
    return facts


def _parts(problem: Problem, result: ResultData) -> Section:
    stock, buy = (plan_grid(problem, result, name) for name in ("stock", "buy"))
    held, cost, wait = (part_column(result, name) for name in ("stock", "cost", "wait"))
    columns = {"Buy": buy.sum(axis=1), "Stock": held, "Cost": cost, "Wait": wait}
    rows = by_part(problem, largest_first(cost, cost > 0), columns, stock)
    kinds = {"Cost": Kind.SPENDING, "Wait": Kind.DURATION}
    section = Section("Stock", rows, kinds, in_terminal=True, leads=True)
    return section.totalled("Buy", "Stock", "Cost")


def _loans(result: ResultData) -> Section:
    headers = {"from": "Lender", "to": "Borrower", "rate": "Shipments", "time": "Time"}
    assert result.totals.loans is not None
    loans = result.totals.loans.columns
    rows = Rows({header: loans[name] for name, header in headers.items()})
    return Section("Who lends to whom", rows, {"Shipments": Kind.RATE, "Time": Kind.DURATION})


def _charts(problem: Problem, result: ResultData) -> list[Chart]:
    names, totals = list(problem.tables["sites"].texts("site")), result.totals
    time = transfers(lane_graph(problem))[0]
    network = SiteMap(
        "The lending network",
        dict(zip(names, plan_grid(problem, result, "stock").sum(axis=0).tolist(), strict=True)),
        {(loan["from"], loan["to"]): loan["rate"] for loan in totals.loans or ()},
        {(names[one], names[other]): time[one, other] for one, other in np.argwhere(time)},
        "Circles show the spares at each site, and arrows the most frequent loans.",
    )
    kinds = ["Holding", "Transfers", "Stockouts"]
    costs = {"cost": [totals.holding_cost, totals.transfer_cost, totals.emergency_cost]}
    parts = problem.tables["parts"]
    cost, wait = part_column(result, "cost"), part_column(result, "wait")
    return [
        *([network] if len(names) > 1 else []),
        Bars("Cost by kind", kinds, costs, "cost", Kind.SPENDING),
        *part_bars(parts, "Where the money goes", "cost", cost, Kind.SPENDING),
        *part_bars(parts, "Longest waits", "mean wait", wait, Kind.DURATION),
    ]
