"""What people are shown of an `echelon` result."""

import numpy as np

from optmodels.core.problem import Problem
from optmodels.core.result import ResultData, is_decision
from optmodels.core.rows import Rows
from optmodels.core.schema import Kind
from optmodels.core.text import counted, money, number, percent
from optmodels.core.units import Units
from optmodels.core.view import Chart, Curves, Section, Service, View, measured_how
from optmodels.models.common.views import by_part, largest_first, part_bars, plan_grid

_MOST_CURVES = 6


def view_of(problem: Problem, result: ResultData) -> View:
    measures, by_budget = result.measures, problem.settings["budget"] is not None
    sections = [_purchases(problem, result), _bases(result)]
    return View(
        headline=_headline(problem, result),
        objective="backorders" if by_budget else "cost",
        objective_kind=Kind.NUMBER if by_budget else Kind.MONEY,
        service=_service(problem, result),
        facts={
            "Long-run availability": percent(measures["availability"]),
            "Mean backorders at the bases": number(measures["backorders"]),
            "Figures by": _source(result),
        },
        sections=[section for section in sections if len(section.rows)],
        charts=_charts(problem, result),
        plan_kinds={"cost": Kind.MONEY},
    )


def _source(result: ResultData) -> str:
    names = (result.evaluator or "").split("+")
    if names == ["simulation"]:
        return "simulation"
    return f"the {' and '.join(names)} approximation{'s' * (len(names) > 1)}"


def _service(problem: Problem, result: ResultData) -> Service:
    cost, settings = result.measures["cost"], problem.settings
    if settings["interval_availability"] is not None:
        name = f"chance of reaching {percent(settings['interval_availability'])}"
    elif settings["min_availability"] is not None:
        name = "availability of the worst base"
    else:
        return Service(cost, result.measures["backorders"], "backorders")
    return Service(cost, min(limit["value"] for limit in result.limits), name, Kind.SHARE)


def _headline(problem: Problem, result: ResultData) -> str:
    settings, bought = problem.settings, int(plan_grid(problem, result, "buy").sum())
    cost = money(result.measures["cost"], settings["currency"])
    purchase = f"{counted(bought, 'spare')} for {cost}" if bought else "nothing"
    service = _service(problem, result)
    if settings["interval_availability"] is not None:
        horizon = Units.of(problem).text(settings["horizon"], Kind.DURATION)
        effect = (
            f"gives every base at least a {percent(service.level, 3)} {service.name} in {horizon}"
        )
    elif settings["min_availability"] is not None:
        effect = f"gives every base an availability of at least {percent(service.level)}"
    else:
        effect = f"leaves {counted(service.level, 'backorder')}"
    if is_decision(result):
        return f"Buy {purchase}, which {effect}."
    return f"This plan buys {purchase} and {effect}{measured_how(result)}."


def _purchases(problem: Problem, result: ResultData) -> Section:
    buy, cost, stock = (plan_grid(problem, result, name) for name in ("buy", "cost", "stock"))
    columns = {
        "Buy": buy.sum(axis=1),
        "Stock": stock.sum(axis=1),
        "Price": problem.tables["parts"].numbers("price"),
        "Cost": cost.sum(axis=1),
    }
    rows = by_part(problem, largest_first(columns["Cost"], columns["Buy"] > 0), columns, buy)
    kinds = {"Price": Kind.MONEY, "Cost": Kind.MONEY}
    section = Section("Purchases", rows, kinds, in_terminal=is_decision(result), leads=True)
    return section.totalled("Buy", "Cost")


def _bases(result: ResultData) -> Section:
    bases, laws = result.measures["bases"].columns, result.measures.get("interval")
    columns = {
        "Base": bases["site"],
        "Backorders": bases["backorders"],
        "Availability": bases["availability"],
    }
    if laws:
        columns["Mean over the horizon"] = [law["mean"] for law in laws]
        columns["Standard deviation"] = [law["variance"] ** 0.5 for law in laws]
        columns["Chance of no downtime"] = [law["always_up"] for law in laws]
    kinds = dict.fromkeys(list(columns)[2:], Kind.SHARE)
    return Section("Bases", Rows(columns), kinds, in_terminal=not is_decision(result))


def _charts(problem: Problem, result: ResultData) -> list[Chart]:
    parts, sites = problem.tables["parts"], problem.tables["sites"]
    cost = plan_grid(problem, result, "cost").sum(axis=1)
    short = (
        plan_grid(problem, result, "backorders") @ sites.given("parent") * ~parts.given("parent")
    )
    return [
        *_survival(problem, result),
        *part_bars(parts, "Where the money goes", "cost", cost, Kind.MONEY),
        *part_bars(parts, "Where the backorders are", "backorders", short, Kind.NUMBER),
    ]


def _survival(problem: Problem, result: ResultData) -> list[Chart]:
    """One curve for bases that are alike, the worst first, from where they begin to fall."""
    laws, settings = result.measures.get("interval", []), problem.settings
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
