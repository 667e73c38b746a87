"""What people are shown of an `echelon` result."""

import numpy as np

from optmodels.core.limits import Limit
from optmodels.core.problem import Problem
from optmodels.core.result import ResultData, is_decision
from optmodels.core.rows import Rows
from optmodels.core.schema import Kind
from optmodels.core.text import counted, listed, money, number, percent
from optmodels.core.units import Units
from optmodels.core.view import Chart, Curves, Section, Service, SiteTree, View, measured_how
from optmodels.models.common.checks import question_of
from optmodels.models.common.evidence import PROOF_RULE
from optmodels.models.common.views import (
    KINDS,
    by_part,
    cost_and_backorder_bars,
    largest_first,
    plan_grid,
    purchases_section,
)
from optmodels.models.echelon.layout import NetworkLayout
from optmodels.models.echelon.schema import QUESTIONS

_MOST_CURVES = 6
_SHARES = ("availability", "confidence")


def view_of(problem: Problem, result: ResultData) -> View:
    by_budget = problem.settings["budget"] is not None
    sections = [_purchases(problem, result), _moves(result), _bases(result), _fleets(result)]
    return View(
        headline=_headline(problem, result),
        objective="backorders" if by_budget else "cost",
        objective_kind=Kind.NUMBER if by_budget else Kind.MONEY,
        service=_service(problem, result),
        facts=_facts(problem, result),
        sections=[section for section in sections if len(section.rows)],
        charts=_charts(problem, result),
        plan_kinds={"cost": Kind.MONEY, "fill_rate": Kind.SHARE},
        remarks=list(filter(None, [result.totals.track_record])),
        proof_rules=[PROOF_RULE] * (result.totals.capped_by_history is not None),
    )


def _facts(problem: Problem, result: ResultData) -> dict[str, str]:
    totals, units = result.totals, Units.of(problem)
    shown = {
        "Long-run availability": (totals.availability, Kind.SHARE),
        "Mean backorders at the bases": (totals.backorders, Kind.NUMBER),
        "Backorders that were promised": (totals.promised_backorders, Kind.NUMBER),
        "Fill rate": (totals.fill_rate, Kind.SHARE),
        "Replacing scrapped parts": (totals.replacement_cost, Kind.SPENDING),
    }
    facts = {
        label: units.text(value, kind)
        for label, (value, kind) in shown.items()
        if value is not None
    }
    fit = {"Fit of the history": totals.fit} if totals.fit else {}
    return facts | fit | {"Figures by": _source(result)}


def _source(result: ResultData) -> str:
    words = {"exact": "the exact law", "simulation": "simulation"}
    names = (result.evaluator or "").split("+")
    return listed([words.get(name, f"the {name} approximation") for name in names])


def _service(problem: Problem, result: ResultData) -> Service:
    cost, settings = result.totals.cost, problem.settings
    if settings["interval_availability"] is not None:
        name = f"chance of reaching {percent(settings['interval_availability'])}"
    elif settings["min_availability"] is not None:
        name = "availability of the worst base"
    elif question_of(problem, QUESTIONS) is None and (stated := _on_service(result)):
        return Service(cost, stated[0].value, stated[0].label, stated[0].unit)
    else:
        return Service(cost, result.totals.backorders, "backorders")
    values = [limit.value for limit in result.limits.each if limit.kind in _SHARES]
    overall = result.totals.availability
    return Service(cost, min(values, default=1.0 if overall is None else overall), name, Kind.SHARE)


def _on_service(result: ResultData) -> list[Limit]:
    return [limit for limit in result.limits.each if limit.is_on_service]


def _headline(problem: Problem, result: ResultData) -> str:
    settings, bought = problem.settings, int(plan_grid(problem, result, "buy").sum())
    cost = money(result.totals.cost, settings["currency"])
    purchase = f"{counted(bought, 'spare')} for {cost}" if bought else "nothing"
    if moved := sum(move["units"] for move in result.totals.moves or ()):
        verb = "move" if is_decision(result) else "moves"
        purchase = f"{counted(bought, 'spare') if bought else 'nothing'} and {verb} {number(moved)}"
        purchase += f", for {cost}"
    service = _service(problem, result)
    if settings["interval_availability"] is not None and result.method != "replay":
        horizon = Units.of(problem).text(settings["horizon"], Kind.DURATION)
        effect = (
            f"gives every base at least a {percent(service.level, 3)} {service.name} in {horizon}"
        )
    elif settings["min_availability"] is not None:
        whom = "fleet at every base" if len(problem.tables["fleets"]) else "base"
        effect = f"gives every {whom} an availability of at least {percent(service.level)}"
    else:
        effect = f"leaves {counted(result.totals.backorders, 'backorder')}"
    if is_decision(result):
        return f"Buy {purchase}, which {effect}."
    return f"This plan buys {purchase} and {effect}{measured_how(result)}."


def _purchases(problem: Problem, result: ResultData) -> Section:
    buy, stock = (plan_grid(problem, result, name) for name in ("buy", "stock"))
    price = problem.tables["parts"].numbers("price")
    columns = {
        "Buy": buy.sum(axis=1),
        "Stock": stock.sum(axis=1),
        "Price": price,
        "Cost": buy.sum(axis=1) * price,
    }
    rows = by_part(problem, largest_first(columns["Cost"], columns["Buy"] > 0), columns, buy)
    return purchases_section(rows, in_terminal=is_decision(result))


def _moves(result: ResultData) -> Section:
    moves = (result.totals.moves or Rows()).columns
    rows = Rows({name.capitalize(): values for name, values in moves.items()})
    section = Section("Moves", rows, KINDS, in_terminal=True, leads=True)
    return section.totalled("Units", "Cost")


def _bases(result: ResultData) -> Section:
    assert result.totals.bases is not None
    bases = result.totals.bases.columns
    columns = {"Base": bases["site"], "Backorders": bases["backorders"]}
    if result.totals.availability is not None:
        columns["Availability"] = bases["availability"]
    columns["Fill rate"] = bases["fill_rate"]
    if known := {law["site"]: law for law in result.totals.interval or ()}:
        for header, name, power in (
            ("Mean over the horizon", "mean", 1),
            ("Standard deviation", "variance", 0.5),
            ("Chance of no downtime", "always_up", 1),
        ):
            columns[header] = [
                known[s][name] ** power if s in known else None for s in bases["site"]
            ]
    kinds = dict.fromkeys(list(columns)[2:], Kind.SHARE)
    return Section("Bases", Rows(columns), kinds, in_terminal=not is_decision(result))


def _fleets(result: ResultData) -> Section:
    fleets = Rows.of(result.totals.fleets or []).columns
    rows = Rows({name.capitalize(): values for name, values in fleets.items()})
    return Section("Availability by fleet", rows, KINDS)


def _charts(problem: Problem, result: ResultData) -> list[Chart]:
    parts, layout = problem.tables["parts"], NetworkLayout(problem)
    cost = plan_grid(problem, result, "cost").sum(axis=1)
    own = layout.as_filed(layout.plain_network.flows.own)
    short = (plan_grid(problem, result, "backorders") * own).sum(axis=1)
    return [
        *_survival(problem, result),
        *([_tree(layout, result)] if own.shape[1] > 1 else []),
        *cost_and_backorder_bars(parts, cost, short),
    ]


def _tree(layout: NetworkLayout, result: ResultData) -> Chart:
    problem, names = layout.problem, layout.sites.tolist()
    stock = layout.from_file(plan_grid(problem, result, "stock"))
    worth = (layout.of_parts("price") @ stock).tolist()
    suppliers = problem.tables["sites"].texts("parent")[layout.site_rows]
    return SiteTree(
        "The network and its stock",
        dict(zip(names[1:], suppliers[1:], strict=True)),
        dict(zip(names, stock.sum(axis=0).tolist(), strict=True)),
        dict(zip(names, worth, strict=True)),
        "Each site has the number of its spares and their worth, which the circle shows too.",
    )


def _survival(problem: Problem, result: ResultData) -> list[Chart]:
    """Draw one survival curve for each set of alike bases, worst first, from where they fall."""
    laws, settings = result.totals.interval or [], problem.settings
    alike: dict[bytes, list[str]] = {}
    for law in sorted(laws, key=lambda law: law["mean"]):
        alike.setdefault(np.array(law["survival"]).tobytes(), []).append(law["site"])
    if not alike:
        return []
    level = settings["interval_availability"]
    curves = {
        f"{names[0]} and {len(names) - 1} alike" if names[1:] else names[0]: np.frombuffer(key)
        for key, names in list(alike.items())[:_MOST_CURVES]
    }
    first = min(int(np.argmax(curve[1::2] < 0.995)) - 1 for curve in curves.values())
    first = max(min(first if first >= 0 else 90, int(100 * (level or 1)) - 5), 0)
    return [
        Curves(
            "Survival curve: the chance of reaching each availability",
            {name: curve.reshape(-1, 2)[first:].tolist() for name, curve in curves.items()},
            ("availability over the horizon", "chance of reaching it"),
            (Kind.SHARE, Kind.SHARE),
            {} if level is None else {"Contract": (level, settings["confidence"])},
        )
    ]
