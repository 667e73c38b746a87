"""The headline, facts, tables and charts of a `closed-loop` result."""

import numpy as np

from optmodels.core.problem import Problem
from optmodels.core.result import ResultData, is_decision
from optmodels.core.rows import Rows
from optmodels.core.schema import Kind
from optmodels.core.text import counted, money, number, percent
from optmodels.core.view import Bars, Chart, Section, Service, View, measured_how

_PLAN_KINDS = {"cost": Kind.MONEY, "availability": Kind.SHARE, "utilisation": Kind.SHARE}
EVALUATOR_NAMES = {
    "product-form": "the product-form approximation",
    "exact": "the exact chain",
    "simulation": "simulation",
}


def view_of(problem: Problem, result: ResultData) -> View:
    totals, by_target = result.totals, problem.settings["min_availability"] is not None
    return View(
        headline=_headline(problem, result),
        objective="cost" if by_target else "availability",
        objective_kind=Kind.MONEY if by_target else Kind.SHARE,
        service=Service(totals.cost, _availability(result), "availability", Kind.SHARE),
        facts=_facts(problem, result),
        sections=[_sites(result)],
        charts=_charts(result),
        plan_kinds=_PLAN_KINDS,
    )


def _availability(result: ResultData) -> float:
    assert result.totals.availability is not None
    return result.totals.availability


def _best_availability(result: ResultData) -> str:
    checked = result.totals.checked_availability
    return percent(_availability(result) if checked is None else checked)


def _facts(problem: Problem, result: ResultData) -> dict[str, str]:
    totals, evaluator = result.totals, EVALUATOR_NAMES[result.evaluator or ""]
    machines = np.nansum(problem.tables["sites"].numbers("machines"))
    availability = _best_availability(result)
    if totals.availability_half_width is not None:
        availability += f" ± {percent(totals.availability_half_width, 2)}"
    is_checked = totals.checked_by not in (None, result.evaluator)
    if is_checked:
        availability += f" by {EVALUATOR_NAMES[totals.checked_by or '']}"
        evaluator += f", which gives an availability of {percent(_availability(result))}"
    return {
        "Availability (all machines of a base run)": availability,
        "Machines running": f"{number(totals.working)} of {number(machines)}",
        "Other figures by" if is_checked else "Figures by": evaluator,
    }


def _headline(problem: Problem, result: ResultData) -> str:
    spares, repairers = (int(sum(result.plan.columns[name])) for name in ("buy", "hire"))
    cost = money(result.totals.cost, problem.settings["currency"])
    availability = f"an availability of {_best_availability(result)}"
    added = [counted(n, noun) for n, noun in ((spares, "spare"), (repairers, "repairer")) if n]
    purchase = f"{' and '.join(added)} for {cost}" if added else "nothing"
    if is_decision(result):
        return f"{'Add' if repairers else 'Buy'} {purchase}, which gives {availability}."
    return f"This plan adds {purchase} and has {availability}{measured_how(result)}."


def _sites(result: ResultData) -> Section:
    plan = result.plan.columns
    headers = {"site": "Site", "buy": "Buy", "stock": "Stock", "hire": "Hire"}
    headers |= {"repairers": "Repairers", "cost": "Cost", "availability": "Availability"}
    headers |= {"working": "Running", "utilisation": "Shop busy"}
    if not any(plan["hire"]):
        del headers["hire"]
    kinds = {headers[name]: kind for name, kind in _PLAN_KINDS.items()}
    rows = Rows({header: plan[name] for name, header in headers.items()})
    section = Section("Sites", rows, kinds, in_terminal=True, leads=True)
    return section.totalled("Buy", "Stock", "Hire", "Cost")


def _charts(result: ResultData) -> list[Chart]:
    charts: list[Chart] = []
    for title, column, axis, kind, sign in (
        ("Shop utilisation", "utilisation", "repairers' time spent repairing", Kind.SHARE, -1),
        ("Availability by base", "availability", "time with all machines running", Kind.SHARE, 1),
        ("Where the money goes", "cost", "cost", Kind.MONEY, -1),
    ):
        rows = [row for row in result.plan if row[column]]
        rows.sort(key=lambda row: sign * row[column])
        if rows:
            values = {column: [row[column] for row in rows]}
            charts.append(Bars(title, [row["site"] for row in rows], values, axis, kind))
    return charts
